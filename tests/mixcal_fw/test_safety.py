import pytest

from mixcal.device import BoardSettings, Fault, Link, Refused, Valve
from mixcal_fw.core import Firmware
from mixcal_fw.protocol import CELL, END, HOME, RESERVOIR, UNKNOWN
from testbed.loopback import Loopback
from testbed.plain_board import PlainBoard

OFF = (0, 0, False)


@pytest.fixture
def port():
    return Loopback()


@pytest.fixture
def link(port):
    return Link(port)


def pump(link, a=1000, b=2000):
    link.confirm_valves(*(Valve.RESERVOIR if rate < 0 else Valve.CELL for rate in (a, b)))
    link.set_rates(a, b)
    link.set_heater(True)


def listen(link, seconds):
    return [sample for _ in range(seconds) for sample in link.read().samples]


def refusal(call, *arguments):
    with pytest.raises(Refused) as caught:
        call(*arguments)
    return caught.value.reason, caught.value.pump


def valves(link):
    return [pump.valve for pump in link.status().pumps]


def test_outputs_left_on_are_forced_off_at_boot():
    board = PlainBoard()
    board.heater_on, board.motors[0].rate, board.motors[1].rate = True, 5000, -5000
    Firmware(board)
    assert board.outputs() == OFF


def test_valves_and_pistons_are_unknown_after_boot(link):
    assert valves(link) == [Valve.UNKNOWN] * 2
    assert [pump.position_counts for pump in link.status().pumps] == [None, None]


@pytest.mark.parametrize(
    ("valve", "rate"),
    [(Valve.UNKNOWN, 500), (Valve.UNKNOWN, -500), (Valve.CELL, -500), (Valve.RESERVOIR, 500)],
)
def test_neither_pump_moves_if_one_valve_is_wrong(port, link, valve, rate):
    link.confirm_valves(Valve.CELL, valve)
    assert refusal(link.set_rates, 500, rate) == ("valve", 1)
    assert port.board.outputs() == OFF


def test_the_valve_of_a_running_pump_cannot_change(link):
    pump(link, 1000, 0)
    assert refusal(link.confirm_valves, Valve.RESERVOIR, Valve.UNKNOWN) == ("busy", 0)
    assert valves(link) == [Valve.CELL] * 2
    link.confirm_valves(Valve.CELL, Valve.RESERVOIR)


@pytest.mark.parametrize("rate", [49.99, 20_000.01, 1e30])
def test_a_rate_outside_the_range_is_refused(link, rate):
    pump(link, 50, 20_000)
    assert refusal(link.set_rates, rate, 0) == ("rate", 0)


def test_each_pump_has_its_own_limits(port):
    link = Link(port, BoardSettings(B={"max_rate_counts_s": 5000, "encoder_counts_per_turn": 1200}))
    port.board.motors[1].counts_per_pulse = 1200 / 5000
    pump(link, 6000, 5000)
    assert listen(link, 5)[-1].encoder == pytest.approx((30_000, 25_000))
    assert refusal(link.set_rates, 6000, 6000) == ("rate", 1)


def test_limits_do_not_change_under_a_running_pump(port, link):
    pump(link)
    assert refusal(Link(port, BoardSettings(heater_max_s=9000)).connect) == ("busy", None)


def test_thirty_seconds_of_silence_stop_everything_but_keep_the_valves(port, link):
    pump(link)
    port.wait(29)
    assert port.board.outputs() == (100_000, 200_000, True)
    port.wait(1)
    assert port.board.outputs() == OFF
    assert link.status().fault == Fault.SILENCE
    assert valves(link) == [Valve.CELL] * 2


def test_junk_is_no_heartbeat(port, link):
    pump(link)
    for _ in range(30):
        port.write(b"AT+GCAP\r\n#0001 poll 0*00000000\n")
        port.wait(1)
    assert port.board.outputs() == OFF


def test_an_idle_board_does_not_mind_silence(port, link):
    link.connect()
    port.wait(100)
    assert link.status().fault is None


def test_a_fault_stays_latched_until_cleared_and_clearing_starts_nothing(port, link):
    pump(link)
    port.wait(31)
    link.stop()
    assert refusal(link.set_rates, 500, 0) == refusal(link.set_heater, True) == ("fault", None)
    assert link.clear_fault().fault is None
    assert port.board.outputs() == OFF
    link.set_rates(500, 0)


def test_asking_again_does_not_extend_the_heaters_time(port):
    link = Link(port, BoardSettings(heater_max_s=10))
    link.set_heater(True)
    listen(link, 9)
    assert link.set_heater(True).heater_on
    assert link.read().fault == Fault.HEATER_TIME
    assert port.board.outputs() == OFF


def test_from_the_end_switch_only_backing_off_is_allowed(port, link):
    pump(link)
    port.board.motors[1].pressed = END
    status = link.status()
    assert (status.fault, status.fault_pump, port.board.outputs()) == (Fault.END_SWITCH, 1, OFF)
    assert "pump B" in status.fault_message
    assert valves(link) == [Valve.UNKNOWN] * 2
    link.clear_fault()
    link.confirm_valves(Valve.CELL, Valve.CELL)
    assert refusal(link.set_rates, 0, 500) == ("switch", 1)
    pump(link, 0, -500)
    assert listen(link, 2) and port.board.outputs()[1] == -50_000


def test_the_home_switch_ends_one_refill_without_a_fault_and_gives_the_position(port, link):
    pump(link, -1000, -1000)
    listen(link, 3)
    port.board.motors[0].pressed = HOME
    status = link.set_rates(-1000, -2000)
    assert status.fault is None
    assert [(p.rate_counts_s, p.position_counts) for p in status.pumps] == [(0, 0), (-2000, None)]
    pump(link, 1000, -2000)
    listen(link, 2)  # the switch is slow to let go
    assert link.status().pumps[0].position_counts == 2000


@pytest.mark.parametrize(("rate", "behind"), [(500, HOME), (-500, END)])
def test_a_piston_that_runs_the_wrong_way_stops_at_the_switch_behind_it(port, link, rate, behind):
    pump(link, rate, 0)
    link.set_rates(2 * rate, 0)
    port.board.motors[0].pressed = behind
    assert (link.read().fault, port.board.outputs()) == (Fault.END_SWITCH, OFF)


def test_a_switch_may_bounce_as_the_piston_leaves_it(port, link):
    port.board.motors[0].pressed = HOME
    pump(link)
    for pressed in (0, HOME, 0):
        port.board.motors[0].pressed = pressed
        assert link.read().fault is None


def test_a_loose_switch_cable_blocks_both_ways_and_homes_nothing(port, link):
    port.board.motors[0].pressed = HOME | END
    pump(link, -500, 0)
    assert port.board.outputs()[0] == 0
    assert link.status().pumps[0].position_counts is None
    link.confirm_valves(Valve.CELL, Valve.CELL)
    assert refusal(link.set_rates, 500, 0) == ("switch", 0)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("rate", "followed", "stalls"),
    [
        (10_000, 0.981, False),
        (10_000, 0.979, True),
        (50, 0.92, False),  # 8 % behind, but only 8 counts
        (50, 0.9, True),
        (600, 0, True),
        (600, -1, True),
    ],
)
def test_a_stall_is_more_than_two_per_cent_and_eight_counts(
    port, link, sign, rate, followed, stalls
):
    port.board.motors[0].counts_per_pulse = followed
    pump(link, sign * rate, 700)
    listen(link, 2)
    assert (link.status().fault == Fault.STALL) == (port.board.outputs() == OFF) == stalls


def test_a_stall_forgets_the_position_and_can_be_cleared_at_once(port, link):
    for motor in port.board.motors:
        motor.pressed = HOME
    pump(link)
    for motor in port.board.motors:
        motor.pressed = 0
    port.board.motors[0].counts_per_pulse = 0
    assert link.read().fault == Fault.STALL
    assert [pump.position_counts for pump in link.clear_fault().pumps] == [None, 2000]
    assert link.read().fault is None


def test_silence_does_not_hide_a_stall_in_its_last_second(port, link):
    pump(link)
    port.wait(29)
    port.board.motors[0].counts_per_pulse = 0
    port.wait(1)
    assert link.status().fault == Fault.STALL


@pytest.mark.parametrize("sensed", [UNKNOWN, RESERVOIR])
def test_the_interlock_overrules_the_operator(port, link, sensed):
    motor = port.board.motors[0]
    motor.sensed_valve = sensed
    assert refusal(link.confirm_valves, Valve.CELL, Valve.CELL) == ("interlock", 0)
    motor.sensed_valve = CELL
    pump(link)
    motor.sensed_valve = sensed
    assert (link.status().fault, port.board.outputs()) == (Fault.VALVE_MOVED, OFF)


def test_turning_an_idle_valve_only_withdraws_its_confirmation(port, link):
    port.board.motors[0].sensed_valve = CELL
    pump(link, 0, 500)
    port.board.motors[0].sensed_valve = RESERVOIR
    assert (link.status().fault, valves(link)) == (None, [Valve.UNKNOWN, Valve.CELL])


def test_ticks_and_counters_cross_their_wrap(port, link):
    pump(link, 600, -600)
    before = port.board.ticks_ms(), port.board.motors[0].pulses(), -port.board.motors[1].encoder()
    samples = listen(link, 10)
    after = port.board.ticks_ms(), port.board.motors[0].pulses(), -port.board.motors[1].encoder()
    assert all(late < early for early, late in zip(before, after, strict=True))
    for second, sample in enumerate(samples, 1):
        assert (sample.n, sample.time_s) == (second - 1, second)
        assert sample.pulses == sample.encoder == (600 * second, -600 * second)


def test_counts_and_times_outgrow_32_bits(port, link):
    pump(link, 20_000, -20_000)
    link.set_heater(False)
    for _ in range(200):
        port.board.pass_time(25_000_000)
        port.firmware.control.heard_ms += 25_000_000
        port.firmware.tick()
    link.rewind(198)
    (sample,) = link.read().samples
    assert (sample.time_s, sample.pulses) == (5e6, (10**11, -(10**11)))
