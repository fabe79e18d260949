import os
import pty
import tty
from types import SimpleNamespace

import pytest
import serial

from mixcal.device import Link, NoReply
from mixcal.device.serial_port import SerialPort, find_port
from mixcal_fw.protocol import Lines


def pico(device, serial_number):
    return SimpleNamespace(device=device, vid=0x2E8A, pid=5, serial_number=serial_number)


MODEM = SimpleNamespace(device="/dev/modem", vid=0x1234, pid=1, serial_number="AA")


@pytest.fixture
def usb(mocker):
    """The list of what is plugged in."""
    return mocker.patch("serial.tools.list_ports.comports", return_value=[]).return_value


@pytest.fixture
def plug_in(usb):
    """Adds a board, and returns its end of the line."""
    ends = []

    def add(serial_number):
        master, slave = pty.openpty()
        tty.setraw(slave)
        usb.append(pico(os.ttyname(slave), serial_number))
        ends.extend(os.fdopen(end, "r+b", buffering=0) for end in (slave, master))
        return ends[-1]

    yield add
    for end in ends:
        end.close()


@pytest.fixture
def port():
    port = SerialPort()
    yield port
    port.close()


@pytest.mark.parametrize(
    ("plugged", "name", "serial_number", "found"),
    [
        ([MODEM, pico("x", "AA")], None, None, ("x", "aa")),
        ([pico("x", "AA"), pico("y", "BB")], None, "bb", ("y", "bb")),
        ([pico("x", "AA"), pico("y", "BB")], "y", None, ("y", "bb")),
        ([pico("x", "AA"), pico("y", "BB")], "x", "bb", ("y", "bb")),
        ([pico("x", "AA")], "elsewhere", None, ("elsewhere", None)),
    ],
)
def test_the_board_is_found_by_identity_before_name(usb, plugged, name, serial_number, found):
    usb += plugged
    assert find_port(name, serial_number) == found


@pytest.mark.parametrize(
    ("plugged", "name", "serial_number", "message"),
    [
        ([MODEM], None, None, "no Pico"),
        ([MODEM], "/dev/modem", "aa", "no Pico"),
        ([pico("x", "AA"), pico("y", "BB")], None, None, "aa on x, bb on y.*serial_number"),
        ([pico("x", "AA")], "x", "bb", "board bb is not on USB; found aa on x"),
    ],
)
def test_no_board_is_guessed_at(usb, plugged, name, serial_number, message):
    usb += plugged
    with pytest.raises(NoReply, match=message):
        find_port(name, serial_number)


def test_a_board_that_returns_under_another_name_is_found_again(usb, plug_in, port):
    first = plug_in("AA")
    port.open()
    old_name = port.name
    stranger = plug_in("BB")
    first.close()
    del usb[0]
    assert port.read(0.01) == b""
    port.write(b"lost")

    second = plug_in("AA")
    port.write(b"hello")
    assert second.read(100) == b"hello"
    assert port.name not in (old_name, usb[0].device)
    os.set_blocking(stranger.fileno(), False)
    assert stranger.read(100) is None


def test_a_second_reader_is_turned_away_until_the_first_closes(plug_in, port):
    plug_in("AA")
    port.open()
    second = SerialPort()
    with pytest.raises(NoReply, match="another program has this port"):
        second.open()
    port.close()
    second.open()
    second.close()


def test_half_a_line_is_kept_until_the_rest_comes(plug_in, port):
    board, lines = plug_in("AA"), Lines()
    port.open()
    board.write(b"one\ntw")
    assert lines.feed(port.read(5)) == [b"one"]
    assert port.read(0.01) == b""
    board.write(b"o\n")
    assert lines.feed(port.read(5)) == [b"two"]


def test_waiting_does_not_spin_with_or_without_a_board(plug_in, port, mocker):
    board = plug_in("AA")
    port.open()
    reads, clock = mocker.spy(serial.Serial, "read"), mocker.spy(port, "now")
    assert port.read(0.2) == b""
    board.close()
    assert port.read(0.2) == b""
    assert 0 < reads.call_count <= 6 and clock.call_count <= 12


def test_a_missing_port_is_named(usb, tmp_path):
    with pytest.raises(NoReply, match="ttyACM9: there is no such port"):
        SerialPort(str(tmp_path / "ttyACM9")).open()


def test_a_port_that_vanishes_during_the_search_is_only_silence(mocker):
    mocker.patch("serial.tools.list_ports.comports", side_effect=TypeError("int() of None"))
    port = SerialPort()
    port.write(b"hello")
    assert "came or went" in port.trouble()


def test_a_port_that_is_refused_in_mid_run_is_not_blamed_on_the_cable(mocker):
    mocker.patch("serial.Serial", side_effect=PermissionError(13, "Permission denied"))
    mocker.patch("mixcal.device.channel.DEADLINE_S", 0.01)
    with pytest.raises(NoReply, match="permission denied; join the dialout group"):
        Link(SerialPort("no-such-port")).status()
