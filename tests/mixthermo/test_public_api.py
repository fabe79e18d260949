import subprocess
import sys

import mixthermo


def test_every_public_name_is_a_documented_class_or_function():
    for name in mixthermo.__all__:
        offered = getattr(mixthermo, name)
        assert callable(offered) and offered.__doc__, name


def test_importing_the_errors_loads_no_numpy():
    script = "import sys, mixthermo.errors; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
