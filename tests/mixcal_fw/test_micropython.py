"""The firmware's own files under real MicroPython, and the static checks for the Pico."""

import os
import pty
import shutil
import subprocess
import sys
import tty
from pathlib import Path

import pytest

from mixcal.device import BoardSettings, Valve
from mixcal.device.flashing import firmware_files
from mixcal.rigs.pico import open_board, read_rig

ROOT = Path(__file__).parents[2]


def program(name):
    folders = [str(ROOT / ".tools" / "mpy" / "bin"), *os.get_exec_path()]
    return shutil.which(name, path=os.pathsep.join(folders)) or pytest.skip(
        f"{name} is not installed; see .ci/firmware"
    )


@pytest.fixture
def link():
    command = [program("micropython"), "-X", "heapsize=200K"]
    master, slave = pty.openpty()
    tty.setraw(slave)
    with subprocess.Popen(
        [*command, Path(__file__).with_name("micropython_main.py")],
        stdin=master,
        stdout=master,
        env={"MICROPYPATH": f"{ROOT / 'firmware'}:{ROOT / 'tools'}"},
    ) as board:
        try:
            link = open_board(read_rig(None, os.ttyname(slave))).connect()
            yield link
            link.close()
        finally:
            board.kill()
    os.close(master)
    os.close(slave)


def test_micropython_serves_the_host_through_pyserial(link):
    assert link.identity.serial_number == "e6614103e7452d2f"
    link.port.write(b"\x03\x04AT\r\xff\xfe" + b"x" * 1000)
    link.confirm_valves(Valve.CELL, Valve.RESERVOIR)
    link.set_rates(19_999.99, -7382.3)
    link.set_heater(True)
    link.rewind(link.connect().sample_count - 1)
    samples = []
    while len(samples) < 2:
        samples += link.read().samples
    first, last = samples[0], samples[-1]
    rates = [(last.pulses[i] - first.pulses[i]) / (last.time_s - first.time_s) for i in (0, 1)]
    assert rates == pytest.approx([19_999.99, -7382.3], abs=1.5)
    assert (last.thermopile_V, last.bath_K) == pytest.approx((3e-3, 298.15), rel=1e-5)
    assert last.heater_on and link.status().fault is None


def test_every_flashed_file_compiles_for_the_pico(tmp_path):
    compiler = program("mpy-cross")
    for name, source in firmware_files(BoardSettings()).items():
        if name.endswith(".py"):
            (tmp_path / "source.py").write_bytes(source)
            command = [compiler, "-march=armv6m", "-s", name, "source.py"]
            result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
            assert result.returncode == 0, result.stderr


def test_the_picos_stubs_accept_the_firmware_and_catch_a_planted_mistake(tmp_path):
    if not (ROOT / ".tools" / "typings" / "machine.pyi").exists():
        pytest.skip("the Pico's stubs are not installed; see .ci/firmware")
    planted = tmp_path / "planted.py"
    planted.write_text("import time\n\ntime.monotonic()\n")
    command = [sys.executable, "-m", "mypy", "--config-file", "firmware/mypy.ini"]
    result = subprocess.run(
        [*command, "firmware/mixcal_fw", planted], cwd=ROOT, capture_output=True, text=True
    )
    errors = [line for line in result.stdout.splitlines() if ": error: " in line]
    assert len(errors) == 1 and "planted.py:3" in errors[0], result.stdout + result.stderr
