import pytest

from mixcal_fw import protocol
from mixcal_fw.ads1262 import Ads1262, crc8
from mixcal_fw.scanner import Scanner
from testbed import ads1262_model

NOTHING = protocol.NO_THERMOPILE | protocol.NO_SHUNT | protocol.NO_BATH
THREE_MILLIVOLTS = 82_463_372


class Bench:
    def __init__(self, gain=32, bath_probe=True, grounded=False):
        self.chip = ads1262_model.Ads1262Model()
        self.chip.thermopile_V, self.chip.grounded = 3e-3, grounded
        self.scanner = Scanner(Ads1262(self.chip.transfer), gain, bath_probe, grounded)

    def run(self, ms):
        for _ in range(ms // 10):
            self.chip.now_ms += 10
            self.scanner.step(round(self.chip.now_ms))

    def second(self):
        self.run(1000)
        return self.scanner.take()

    def flags(self):
        return self.second()[3]


@pytest.fixture
def bench():
    return Bench()


@pytest.mark.parametrize("crc", [crc8, ads1262_model.crc])
def test_the_crc_vectors(crc):
    vectors = {
        "00000000": 0x00,
        "12345678": 0x1C,
        "FFFFFFFF": 0xDE,
        "7FFFFFFF": 0xEF,
        "80000000": 0x31,
        "04EA4A8C": 0x65,
    }
    assert {data: crc(bytes.fromhex(data)) for data in vectors} == vectors


@pytest.mark.parametrize("slowness", [0.98, 1, 1.02])
@pytest.mark.parametrize("sign", [1, -1])
def test_every_second_has_all_three_readings(bench, sign, slowness):
    bench.chip.thermopile_V, bench.chip.shunt_V, bench.chip.slowness = sign * 3e-3, 0.105, slowness
    for _ in range(3):
        thermopile, shunt, bath, flags = bench.second()
        assert (thermopile, flags) == (sign * THREE_MILLIVOLTS, 0)
        assert shunt * 2.5 / 2**31 == pytest.approx(0.105)
        assert 3900 * bath / (16 * 2**31) == pytest.approx(109.7347)


def test_the_thermopile_is_the_mean_of_a_dozen_results(bench):
    bench.chip.thermopile_V, bench.chip.noise_V = 0.0, 21e-9
    squares = [(bench.second()[0] * 2.5 / 32 / 2**31) ** 2 for _ in range(150)]
    assert (sum(squares) / 150) ** 0.5 == pytest.approx(21e-9 / 12**0.5, rel=0.15)


def test_a_lower_gain_suits_an_external_amplifier():
    bench = Bench(gain=2)
    bench.chip.thermopile_V = 1.0
    thermopile, *_, flags = bench.second()
    assert (thermopile * 2.5 / 2 / 2**31, flags) == (pytest.approx(1.0), 0)


def test_damaged_results_are_left_out(bench):
    bench.run(500)
    bench.chip.results_to_damage = 3
    bench.run(500)
    thermopile, *_, flags = bench.scanner.take()
    assert (thermopile, flags) == (THREE_MILLIVOLTS, protocol.ADC_CRC)


@pytest.mark.parametrize("level", [0x00, 0xFF], ids=["low", "high"])
@pytest.mark.parametrize("sound_seconds", [0, 2])
def test_a_stuck_data_line_gives_no_readings_until_it_is_mended(bench, level, sound_seconds):
    for _ in range(sound_seconds):
        assert bench.flags() == 0
    bench.chip.stuck_at = level
    for _ in range(3):
        assert bench.flags() == NOTHING | protocol.ADC_MISSING
    bench.chip.stuck_at = None
    bench.second()
    assert bench.flags() == 0


def test_a_data_line_that_sticks_low_between_results_is_not_read_as_zero_volts(bench):
    bench.run(500)
    bench.chip.stuck_at = 0
    bench.run(500)
    thermopile, *_, flags = bench.scanner.take()
    assert (thermopile, flags) == (THREE_MILLIVOLTS, protocol.ADC_MISSING)


@pytest.mark.parametrize("at_ms", [0, 50, 500])
def test_a_chip_that_resets_is_noticed_and_set_up_again(bench, at_ms):
    bench.second()
    bench.run(at_ms)
    bench.chip.reset()
    bench.run(1000 - at_ms)
    thermopile, *_, flags = bench.scanner.take()
    assert (thermopile, flags) == (THREE_MILLIVOLTS, protocol.ADC_RESET)
    assert bench.flags() == 0


@pytest.mark.parametrize("volts", [0.079, -0.079, 0.5])
def test_an_input_out_of_range_is_an_alarm_and_no_reading(bench, volts):
    bench.chip.thermopile_V = volts
    assert bench.flags() == protocol.ADC_ALARM | protocol.NO_THERMOPILE


def test_an_open_thermopile_is_not_taken_for_a_signal(bench):
    bench.chip.thermopile_V = None
    assert bench.flags() == protocol.THERMOPILE_OPEN | protocol.NO_THERMOPILE


def test_an_unplugged_probe_costs_only_the_bath(bench):
    bench.chip.probe_ohm = None
    assert bench.flags() == protocol.NO_BATH


def test_without_a_probe_no_current_is_driven():
    bench = Bench(bath_probe=False)
    assert bench.flags() == protocol.NO_BATH
    assert bench.chip.registers[0x0E] == 0


@pytest.mark.parametrize(("at_ms", "volts"), [(0, 0.105), (60, 0.105), (600, 0.105), (950, None)])
def test_the_shunt_never_shows_the_heaters_former_state(bench, at_ms, volts):
    bench.second()
    bench.run(at_ms)
    bench.chip.shunt_V = 0.105
    bench.scanner.heater_switched()
    bench.run(1000 - at_ms)
    _, shunt, _, flags = bench.scanner.take()
    assert (None if flags == protocol.NO_SHUNT else round(shunt * 2.5 / 2**31, 6)) == volts


@pytest.mark.parametrize("volts", [-0.05, 0.01, 1.2, 2.4])
def test_a_grounded_amplifier_is_read_without_bias_over_the_whole_range(volts):
    bench = Bench(gain=1, grounded=True)
    bench.chip.thermopile_V = volts
    thermopile, _, _, flags = bench.second()
    assert (thermopile * 2.5 / 2**31, flags) == (pytest.approx(volts), 0)


@pytest.mark.parametrize("volts", [-5, -0.11, 2.6])
def test_a_grounded_amplifier_out_of_range_gives_no_number(volts):
    bench = Bench(gain=1, grounded=True)
    bench.chip.thermopile_V = volts
    assert bench.flags() == protocol.ADC_ALARM | protocol.NO_THERMOPILE
