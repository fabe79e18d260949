import subprocess
import sys
from pathlib import Path

import pytest

CAMPAIGN = Path(__file__).parents[2] / "tools/bench/fault_campaign.py"


@pytest.mark.skipif(sys.platform != "linux", reason="the full disk needs Linux's prlimit")
@pytest.mark.parametrize(("seed", "method"), [(0, "sweep"), (3, "auto")])
def test_a_run_comes_through_nine_kinds_of_fault_with_nothing_lost(seed, method):
    words = [sys.executable, CAMPAIGN, "--first", str(seed), "--runs", "1"]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"({method}) passed" in done.stdout
    assert "| all | 9 |" in done.stdout
