import contextlib
import random

import pytest

from mixcal.device import BoardSettings, Fault, Flag, Link, LinkError, NoReply, Rebooted, Valve
from mixcal.device.messages import pt100_K
from mixcal_fw import protocol, ring
from testbed.loopback import Loopback


@pytest.fixture
def port():
    return Loopback()


@pytest.fixture
def link(port):
    link = Link(port)
    link.confirm_valves(Valve.CELL, Valve.CELL)
    link.set_rates(600.1, 7382.3)
    return link


def read_until(link, n):
    samples = []
    while not samples or samples[-1].n < n:
        samples += link.read().samples
    return samples


def nothing(_):
    return b""


def rewriting(change):
    """A board whose replies are intact, with other numbers."""

    def rewrite(data):
        sequence, word, numbers = protocol.decode(protocol.REPLY, data.strip())
        return protocol.encode(protocol.REPLY, sequence, word, change(numbers))

    return rewrite


def test_a_sample_costs_one_request(port, link):
    requests = []
    port.to_board = lambda data: requests.append(data) or data
    assert len(read_until(link, 99)) == 100
    assert len(requests) == 101


def test_samples_are_in_si_units_by_the_rig_files_scales(port):
    port.board.codes = (82_463_372, 90_194_313, 966_783_483, protocol.ADC_CRC)
    settings = BoardSettings(adc_gain=16, amplifier_gain=10, bath_offset_K=-0.1)
    (sample,) = Link(port, settings).read().samples
    assert sample[2:6] == pytest.approx((0.6e-3, 0.105, 298.05, Flag.ADC_CRC), rel=1e-6)


def test_missing_readings_are_none_and_not_zero(port, link):
    port.board.codes = (0, 0, 0, protocol.NO_THERMOPILE | protocol.NO_SHUNT | protocol.NO_BATH)
    assert link.read().samples[0][2:6] == (None, None, None, 0)


def test_the_pt100_follows_iec_60751():
    kelvins = [pt100_K(ohm) for ohm in (100, 119.3971, 138.5055)]
    assert kelvins == pytest.approx([273.15, 323.15, 373.15], abs=1e-3)
    assert pt100_K(0) is pt100_K(243.75) is None


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_line_loses_no_sample_and_repeats_no_action(port, link, seed):
    rng = random.Random(seed)

    def damage(data):
        def fates(byte):
            return [bytes([byte]), bytes([byte ^ 1 << rng.randrange(8)]), b"", bytes([byte]) * 2]

        once = b"".join(rng.choices(fates(byte), (500, 1, 1, 1))[0] for byte in data)
        return once * rng.choice((1, 1, 2))

    port.to_board = port.to_host = damage
    samples = []
    for rate in range(100, 130):
        link.set_rates(rate, 0)
        samples += link.read().samples
    assert link.resends > 10
    assert [sample.n for sample in samples] == list(range(len(samples)))
    assert {sample.thermopile_V for sample in samples} == {82_463_372 * 2.5 / 32 / 2**31}
    assert port.board.motors[0].rates_ordered == [0, 60_010, *range(10_000, 13_000, 100)]


def test_a_late_reply_is_not_taken_for_the_next(port, link):
    held = []
    port.to_host = lambda data: held.append(data) or b"".join(held[-2:])
    for rate in (100, 200, 300):
        assert link.set_rates(rate, 0).pumps[0].rate_counts_s == rate


@pytest.mark.parametrize("request_", ["read", "status", "stop", "connect", "clear_fault"])
def test_every_request_to_a_silent_board_has_a_deadline(port, link, request_):
    port.to_board = nothing
    with pytest.raises(NoReply, match="USB cable"):
        getattr(link, request_)()
    assert port.now() == 3


def test_a_board_that_answers_but_never_samples_is_an_error_too(port, link):
    port.board.ticks_ms = lambda: 2**30 - 5000
    with pytest.raises(NoReply, match="no samples"):
        link.read()


def test_after_an_outage_the_missed_samples_come_and_the_fault_is_silence(port, link):
    read_until(link, 4)
    port.to_board = nothing
    while port.now() < 125:
        with pytest.raises(NoReply):
            link.read()
    port.to_board = bytes
    batch = link.read()
    assert (batch.samples[0].n, batch.lost, batch.fault) == (5, 0, Fault.SILENCE)
    back_s = port.now()
    assert read_until(link, 124)[0].n == batch.samples[-1].n + 1
    assert port.now() == back_s


def test_samples_that_the_board_no_longer_holds_are_reported_as_lost(port, link):
    read_until(link, 4)
    port.wait(ring.CAPACITY + 17)
    batch = link.read()
    assert (batch.lost, batch.samples[0].n, link.read().lost) == (17, 22, 0)


@pytest.mark.parametrize("outage_first", [False, True])
def test_a_reboot_is_told_once_and_the_request_is_not_carried_out(port, link, outage_first):
    read_until(link, 4)
    if outage_first:
        port.to_board = nothing
        with contextlib.suppress(NoReply):
            link.status()
        port.to_board = bytes
    port.reboot()
    port.wait(10)
    with pytest.raises(Rebooted, match="loss of power"):
        link.set_heater(True)
    assert not port.board.heater_on
    assert (link.identity.boot_id, link.read().samples[0].n) == (2, 0)


def test_a_new_host_on_the_same_boot_sees_the_same_samples(port, link):
    first = read_until(link, 19)
    second = Link(port)
    assert second.read().samples[0].n == 20
    second.rewind(-1)
    assert read_until(second, 19)[:20] == first


@pytest.mark.parametrize(
    ("request_", "at", "old"),
    [
        (lambda link: link.set_rates(1000, 2000), 12, 738_230),
        (lambda link: link.set_heater(True), 3, 0),
        (lambda link: link.confirm_valves(Valve.CELL, Valve.CELL), 4, 0),
        (lambda link: link.stop(), 5, 60_010),
    ],
    ids=["rates", "heater", "valves", "stop"],
)
def test_every_setting_is_read_back(port, link, request_, at, old):
    port.to_host = rewriting(lambda numbers: numbers[:at] + [old] + numbers[at + 1 :])
    with pytest.raises(LinkError, match="other values"):
        request_(link)


def test_the_limits_are_read_back(port):
    port.to_host = rewriting(lambda numbers: numbers if len(numbers) != 7 else [1] * 7)
    with pytest.raises(LinkError, match="other values than 'limits'"):
        Link(port).connect()


@pytest.mark.parametrize(("version", "cure"), [(0, "mixcal flash"), (2, "update mixcal")])
def test_a_protocol_mismatch_is_named(port, version, cure):
    port.to_host = rewriting(lambda _: [version, 7])
    with pytest.raises(LinkError, match=f"version {version} and .* version 1; .*{cure}"):
        Link(port).connect()


def test_a_malformed_reply_is_an_error_of_the_link(port, link):
    port.to_host = rewriting(lambda numbers: numbers[:-1])
    with pytest.raises(LinkError, match="makes no sense"):
        link.status()


def test_another_board_is_not_driven(port, link):
    with pytest.raises(LinkError, match="board e6614103e7452d2f, not 00ff"):
        Link(port, BoardSettings(serial_number="00ff")).connect()
    port.reboot()
    port.board.serial = 5
    with pytest.raises(LinkError, match="not e6614103e7452d2f"):
        link.set_heater(True)
    assert not port.board.heater_on


def test_closing_stops_everything(port, link):
    link.set_heater(True)
    link.close()
    assert (port.board.outputs(), port.closed) == ((0, 0, False), True)


def test_closing_releases_the_port_of_a_silent_board(port, link):
    port.to_board = nothing
    link.close()
    assert port.closed
