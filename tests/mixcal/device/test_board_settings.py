import tomllib

import pytest

from mixcal.device import BoardSettings
from mixcal.device.serial_port import MICROPYTHON_USB_ID
from mixcal.rigs.pico import read_rig
from mixcal.rigs.settings import RigSettings


def test_the_example_rig_file_shows_every_default(examples):
    assert read_rig(examples / "rig.toml") == RigSettings()
    shown = tomllib.loads((examples / "rig.toml").read_text())["board"]
    assert shown == BoardSettings().model_dump(exclude_none=True)


def test_the_udev_rule_names_the_board(examples):
    rule = (examples / "70-mixcal.rules").read_text()
    match = 'ATTRS{{idVendor}}=="{:04x}", ATTRS{{idProduct}}=="{:04x}"'.format(*MICROPYTHON_USB_ID)
    assert f'{match}, ENV{{ID_MM_DEVICE_IGNORE}}="1"' in rule


def test_only_what_lives_on_the_board_needs_flashing_again():
    standard = BoardSettings().wiring_id()
    sent = BoardSettings(port="x", heater_max_s=5, amplifier_gain=9, A={"pulses_per_turn": 200})
    assert sent.wiring_id() == standard
    for flashed in ({"adc_gain": 1}, {"heater_pin": 21}, {"B": {"forward_high": False}}):
        assert BoardSettings(**flashed).wiring_id() != standard


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("heater_pin = 0", "GP0 is used by both heater_pin and A.step_pin"),
        ("heater_pin = 11", "GP11 is used by both heater_pin and B.encoder_pin + 1"),
        ("heater_pin = 25", "board.heater_pin = 25: should be a GP number"),
        ("heater_pin = true", "board.heater_pin"),
        ("adc_sck_pin = 14", "one SPI block"),
        ("adc_gain = 3", "1, 2, 4, 8, 16 or 32"),
        ("amplifier_gain = nan", "amplifier_gain"),
        ("A.valve_cell_pin = 14", "needs both"),
        ("A.encoder_pin = 28", "next GP number"),
        ("B.max_rate_counts_s = 20001", "20000"),
        ("A.stop_pin = 14", "did you mean step_pin?"),
    ],
)
def test_impossible_wiring_is_refused_before_any_port_is_opened(cli, tmp_path, lines, message):
    rig = tmp_path / "rig.toml"
    rig.write_text(f"[board]\nport = '{tmp_path / 'none'}'\n{lines}\n")
    assert message in cli("flash", "--rig", rig).refusal()


def test_a_grounded_amplifier_is_flashed_and_leaves_other_boards_wiring_as_it_was():
    assert b"amplifier" not in BoardSettings(adc_gain=1).wiring_file()
    assert b"amplifier" in BoardSettings(adc_gain=1, amplifier_grounded=True).wiring_file()
    with pytest.raises(ValueError, match="needs adc_gain = 1"):
        BoardSettings(amplifier_grounded=True)
