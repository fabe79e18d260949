"""What can go wrong in flashing. The emulated Pico's tests do the real thing."""

import hashlib
import json
import subprocess

import pytest

from mixcal.device import BoardSettings, LinkError, flashing

PICO = ["Raspberry Pi Pico with RP2040", [1, 25], False]


@pytest.fixture
def mpremote(mocker):
    """Flash a board whose mpremote calls print these answers in turn."""
    mocker.patch.object(flashing, "SerialPort").return_value.name = "board"
    mocker.patch.object(flashing, "_reach_repl")
    run = mocker.patch("subprocess.run")

    def flash(*answers):
        run.reset_mock()
        run.side_effect = [
            subprocess.CompletedProcess([], 0, json.dumps(answer))
            if isinstance(answer, list)
            else answer
            for answer in answers
        ]
        with pytest.raises(LinkError) as caught:
            flashing.flash(BoardSettings(), False, print)
        assert run.call_count == len(answers)
        return str(caught.value)

    return flash


def test_another_chip_or_an_old_micropython_is_left_untouched(mpremote):
    assert "Pico2 with RP2350" in mpremote(["Pico2 with RP2350", [1, 25], False])
    assert "MicroPython 1.24; install 1.25" in mpremote([PICO[0], [1, 24], False])


def test_a_file_that_reads_back_wrong_is_named_and_never_started(mpremote):
    files = flashing.firmware_files(BoardSettings())
    files["main.new"] = files.pop("main.py")
    files["mixcal_fw/pump.py"] += b"?"
    digests = [hashlib.sha256(content).hexdigest() for content in files.values()]
    assert "mixcal_fw/pump.py reads back wrong" in mpremote(PICO, [], digests)


def test_a_failure_of_mpremote_is_one_line(mpremote):
    crashed = subprocess.CompletedProcess([], 1, "", "Traceback\n  ...\nOSError: No space left\n")
    assert mpremote(PICO, crashed) == "board: mpremote failed: OSError: No space left"


def test_mpremote_has_a_deadline(mpremote):
    assert "mpremote hung" in mpremote(subprocess.TimeoutExpired("mpremote", 120))
