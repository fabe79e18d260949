import os
import sys

import pytest

from mixcal_fw.usb import Usb


@pytest.fixture
def pipes(mocker):
    """The host's ends of the board's standard input and output, and the board's Usb."""
    (board_in, host_out), (host_in, board_out) = os.pipe(), os.pipe()
    os.set_blocking(board_out, False)  # so that a write which would wait raises
    os.set_blocking(host_in, False)
    streams = mocker.patch("mixcal_fw.usb.sys", spec=sys)
    streams.stdin.fileno.return_value, streams.stdout.fileno.return_value = board_in, board_out
    streams.stdin.buffer.read = lambda count: os.read(board_in, count)
    streams.stdout.buffer.write = lambda data: os.write(board_out, data)
    yield host_out, host_in, Usb()
    for end in (board_in, host_out, host_in, board_out):
        os.close(end)


def test_a_host_that_stops_reading_holds_nothing_up(pipes):
    _, host_in, usb = pipes
    for number in range(1000):
        usb.write(b"\n%0200d\n" % number)
    assert len(os.read(host_in, 1 << 20)) < 1000 * 202
    usb.write(b"")  # by now the cable may be out, and then a write to a full buffer never returns
    usb.write(b"\nnew\n")
    assert os.read(host_in, 1 << 20) == b"\nnew\n"


def test_requests_left_by_a_host_that_has_gone_get_one_buffer_of_replies_at_most(pipes):
    host_out, host_in, usb = pipes
    os.write(host_out, b"x" * 500)
    while data := usb.read(0):
        usb.write(b"\n%0250d\n" % len(data) * 2)
    sent = os.read(host_in, 1 << 20)
    assert len(sent) <= 256
    assert sent.endswith(b"\n%0250d\n" % (500 % 64))


def test_a_flood_is_read_a_little_at_a_time(pipes):
    host_out, _, usb = pipes
    assert usb.read(0) == b""
    os.write(host_out, b"x" * 100)
    assert [len(usb.read(0)) for _ in range(3)] == [64, 36, 0]
