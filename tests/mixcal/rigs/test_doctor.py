import random

import pytest

from mixcal.device import Link
from mixcal.rigs import Rig
from mixcal.rigs.doctor import examine
from mixcal.rigs.settings import RigSettings
from mixcal_fw import protocol
from mixcal_fw.protocol import END, HOME
from testbed.loopback import Loopback
from testbed.plain_board import BATH_CODE

CODES_PER_V = 2**31 / 2.5


class Bench:
    """A sound rig and an obliging person, for a test to spoil."""

    def __init__(self):
        self.port = Loopback()
        self.board = self.port.board
        self.board.measure = self.measure
        self.A, self.B = self.board.motors
        self.noise_V, self.response_V, self.shunt_V = 30e-9, 50e-6, (0.0, 0.105)
        self.bath_code, self.flags = BATH_CODE, 0
        self.switch_wires = {"home": HOME, "end": END}
        self.denies = "nothing"
        self._random = random.Random(1)

    def measure(self):
        on = self.board.heater_on
        volts = self._random.gauss(on * self.response_V, self.noise_V)
        codes = round(32 * CODES_PER_V * volts), round(CODES_PER_V * self.shunt_V[on])
        return *codes, self.bath_code, self.flags

    def ask(self, question):
        assert self.board.outputs() == (0, 0, False)
        self.port.wait(45)
        self.A.pressed = self.B.pressed = 0
        for name, motor in zip("AB", self.board.motors, strict=True):
            for switch, bit in self.switch_wires.items():
                if f"Hold down pump {name}'s {switch}" in question:
                    motor.pressed = bit
        return self.denies not in question

    def examine(self, attended=True):
        rig = Rig(RigSettings(), lambda: Link(self.port), self.port.wait, self.port.now)
        findings = list(examine(rig, self.ask if attended else None))
        assert self.board.outputs() == (0, 0, False)
        return findings

    def failures(self, attended=True):
        return {f.check: f.detail for f in self.examine(attended) if f.outcome == "failed"}

    def moved(self):
        return [any(motor.rates_ordered) for motor in self.board.motors]


@pytest.fixture
def bench():
    return Bench()


def test_a_sound_rig_passes_everything_and_is_left_unconfirmed(bench):
    assert [finding.outcome for finding in bench.examine()] == ["passed"] * 10
    assert [pump.valve for pump in Link(bench.port).status().pumps] == ["unknown"] * 2


def test_nothing_moves_with_nobody_there(bench):
    assert bench.failures(attended=False) == {}
    assert bench.moved() == [False, False]


def test_a_pump_whose_valve_is_not_confirmed_stays_still(bench):
    bench.denies = "Pump A will push"
    assert bench.failures() == {}
    assert bench.moved() == [False, True]


@pytest.mark.parametrize(
    ("field", "value", "check", "advice"),
    [
        ("noise_V", 1e-6, "ADC", "shield"),
        ("noise_V", 0, "ADC", "never change"),
        ("flags", protocol.ADC_MISSING, "ADC", "MISO"),
        ("flags", protocol.THERMOPILE_OPEN | protocol.NO_THERMOPILE, "ADC", "circuit is open"),
        ("flags", protocol.NO_BATH, "bath probe", "four wires"),
        ("bath_code", BATH_CODE * 3 // 2, "bath probe", "Pt100"),
        ("shunt_V", (0, 0), "heater", "check its supply"),
        ("shunt_V", (0.105, 0), "heater", "heater_active_high"),
        ("response_V", 1e-6, "heater", "too little"),
    ],
)
def test_a_sensors_fault_says_what_to_check(bench, field, value, check, advice):
    setattr(bench, field, value)
    failures = bench.failures(attended=False)
    assert list(failures) == [check] and advice in failures[check]


@pytest.mark.parametrize(
    ("share", "advice"),
    [(0, "stood still"), (-1, "encoder_reversed"), (0.24, "about 1200"), (2, "about 10000")],
)
def test_an_encoders_fault_says_what_to_check_and_spares_the_other_pump(bench, share, advice):
    bench.A.counts_per_pulse = share
    failures = bench.failures()
    assert list(failures) == ["encoder A"] and advice in failures["encoder A"]


@pytest.mark.parametrize(
    ("wires", "advice"),
    [({"home": END, "end": HOME}, "exchange home_pin"), ({"home": HOME, "end": 0}, "end_pin")],
)
def test_miswired_switches_keep_the_pumps_still(bench, wires, advice):
    bench.switch_wires = wires
    assert advice in bench.failures()["switches A"]
    assert bench.moved() == [False, False]


def test_an_unplugged_switch_cable_is_found_unattended(bench):
    bench.B.pressed = HOME | END
    assert "cable" in bench.failures(attended=False)["switches B"]


def test_a_piston_seen_going_backwards_fails(bench):
    bench.denies = "move forward"
    assert "forward_high" in bench.failures()["direction A"]


def test_a_piston_that_backs_into_its_home_switch_is_stopped_there(bench):
    turn, start = bench.A.turn, bench.A.pulses()

    def turn_backwards(ms):
        turn(ms)
        if bench.A.rate and (bench.A.pulses() - start) % 2**30 > 50_000:
            bench.A.pressed = HOME

    bench.A.turn = turn_backwards
    assert list(bench.failures()) == ["direction A"]
    assert Link(bench.port).status().pumps[0].pulses < 70_000


def test_a_lossy_cable_fails_the_link(bench):
    rng = random.Random(1)
    bench.port.to_board = lambda data: data * (rng.random() > 0.2)
    assert "USB cable" in bench.failures(attended=False)["link"]


def test_the_simulated_rig_is_found_sound(cli):
    report = cli("doctor", "--json", "--sim").json()
    passed = [check["check"] for check in report["checks"] if check["outcome"] == "passed"]
    assert report["passed"]
    assert passed == ["link", "ADC", "bath probe", "heater", "encoder A", "encoder B", "bath"]


def test_a_board_that_is_not_there_fails(cli, tmp_path):
    outcome = cli("doctor", "--port", tmp_path / "ttyACM9")
    assert outcome.status == 1 and "0 passed, 1 failed" in outcome.out
