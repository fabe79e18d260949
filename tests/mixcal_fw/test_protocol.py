import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mixcal_fw import protocol
from mixcal_fw.commands import COMMANDS
from mixcal_fw.core import Firmware
from mixcal_fw.protocol import REPLY, REQUEST, Lines, decode, encode
from testbed.plain_board import PlainBoard

OFF = (0, 0, False)
START = encode(REQUEST, 3, b"rates", [60_010, 738_230])
ACTIONS = st.sampled_from([START, encode(REQUEST, 3, b"heater", [1])])


def ask(firmware, sequence, word, *numbers):
    reply = firmware.receive(encode(REQUEST, sequence, word, list(numbers)))
    echoed, *answer = decode(REPLY, reply.strip())
    assert echoed == sequence
    return answer


def ready():
    """A board that one intact line would start."""
    board = PlainBoard()
    firmware = Firmware(board)
    ask(firmware, 1, b"hello")
    ask(firmware, 2, b"valves", 1, 1)
    return board, firmware


def test_a_line_is_as_documented():
    assert encode(REQUEST, 42, b"rates", [60_010, -5000]) == b"\n#002a rates 60010 -5000*d52d36e1\n"


@given(st.integers(0, 65_535), st.lists(st.integers(-(2**63), 2**63), max_size=10))
def test_lines_survive_the_round_trip(sequence, numbers):
    (line,) = Lines().feed(encode(REPLY, sequence, b"poll", numbers))
    assert decode(REPLY, line) == (sequence, b"poll", numbers)
    assert decode(REQUEST, line) is None


@given(st.binary(max_size=600), st.integers(1, 50))
def test_random_bytes_do_nothing_and_the_next_request_is_heard(junk, piece):
    board, firmware = ready()
    assert firmware.receive(junk) == b""
    assert board.outputs() == OFF
    replies = [firmware.receive(START[at : at + piece]) for at in range(0, len(START), piece)]
    assert sum(map(bool, replies)) == 1
    assert board.outputs() == (60_010, 738_230, False)


def test_every_flipped_bit_and_lost_or_doubled_byte_is_noticed():
    board, firmware = ready()
    line = START.strip()
    for at, byte in enumerate(line):
        flipped = [bytes([byte ^ 1 << bit]) for bit in range(8)]
        for damage in [*flipped, b"", bytes([byte, byte])]:
            assert firmware.receive(line[:at] + damage + line[at + 1 :] + b"\n") == b""
    assert board.outputs() == OFF


@given(ACTIONS, st.data())
def test_a_truncated_line_does_nothing(request, data):
    board, firmware = ready()
    line = request.strip()
    cut = data.draw(st.integers(1, len(line) - 1))
    assert firmware.receive(line[:cut] + b"\n" + line[cut:] + b"\n") == b""
    assert board.outputs() == OFF


@given(ACTIONS, st.integers(protocol.MAX_LINE, 5000), st.integers(1, 300))
def test_an_overlong_line_does_nothing_wherever_it_is_cut(request, padding, piece):
    board, firmware = ready()
    intact_but_long = encode(REQUEST, 3, b"heater " + b"0" * padding + b"1", [])
    stream = b"x" * padding + request.strip() + intact_but_long + request.strip() + b" " * padding
    for at in range(0, len(stream), piece):
        assert firmware.receive(stream[at : at + piece]) == b""
    assert firmware.receive(b"\n") == b""
    assert board.outputs() == OFF


@given(st.integers(2, 6))
def test_a_repeated_request_is_answered_again_but_not_carried_out_again(times):
    board, firmware = ready()
    first = firmware.receive(START)
    firmware.control.stop()
    assert firmware.receive(START * times) == first * times
    assert board.outputs() == OFF


@settings(max_examples=300)
@given(
    st.sampled_from([*COMMANDS, b"", b"\xff"]),
    st.lists(st.integers(-3, 3) | st.integers(-(10**25), 10**25), max_size=8),
)
def test_any_intact_request_is_answered_and_a_refused_one_changes_nothing(word, numbers):
    _, firmware = ready()
    before = ask(firmware, 3, b"status")
    answer, _ = ask(firmware, 4, word, *numbers)
    if answer != word:
        assert answer.startswith(b"no-")
        assert ask(firmware, 5, b"status") == before


@pytest.mark.parametrize(
    "junk",
    [b"AT\rAT+GCAP\rATI\r~\x00x\xf0~", b"\r\x03\x03\r\x01\x04", b"import machine\r\n"],
    ids=["ModemManager", "mpremote", "Python"],
)
def test_other_programs_are_ignored(junk):
    board, firmware = ready()
    assert firmware.receive(junk + b"\n") == b""
    assert (board.outputs(), firmware.wants_repl) == (OFF, False)


def test_a_late_copy_of_an_old_request_does_not_restart_a_pump():
    board, firmware = ready()
    firmware.receive(START)
    ask(firmware, 4, b"stop")
    assert b"no-hello" in firmware.receive(START)
    assert board.outputs() == OFF


def test_nothing_is_done_before_hello():
    assert ask(Firmware(PlainBoard()), 1, b"heater", 1) == [b"no-hello", [-1]]


def test_hello_resets_the_sequence_which_wraps():
    _, firmware = ready()
    ask(firmware, 65_535, b"hello")
    assert ask(firmware, 0, b"status")[0] == b"status"


@pytest.mark.parametrize("sequence", [2, 3, 4, 40_000])
@pytest.mark.parametrize("word", [b"stop", b"repl"])
def test_stop_is_carried_out_whatever_its_number(word, sequence):
    board, firmware = ready()
    firmware.receive(START)
    assert ask(firmware, sequence, word)[0] == word
    assert (board.outputs(), firmware.wants_repl) == (OFF, word == b"repl")


@given(st.integers(1, 10**9))
def test_a_reply_fits_the_usb_buffer_after_years_at_top_speed(age_s):
    _, firmware = ready()
    ring = firmware.control.ring
    ring.count = age_s
    for _ in range(3):
        ring.append((1000 * age_s, *[-(2**31)] * 3, 511, *[-20_000 * age_s] * 4))
    assert 100 < len(firmware.receive(encode(REQUEST, 3, b"poll", [age_s - 1]))) <= 256
