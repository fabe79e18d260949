"""The promise to programs: released names and arguments stay, and each name is explained."""

import inspect
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import mixcal
import mixthermo

RELEASED = (Path(__file__).parent / "fixtures/released_api.txt").read_text().splitlines()[1:]
PUBLIC = [f"{m.__name__}.{n}" for m in (mixcal, mixthermo) for n in m.__all__ if n[0] != "_"]


def named(path):
    package, *names = path.split(".")
    found = pkgutil.resolve_name(package)
    assert names[0] in found.__all__
    for name in names:
        found = getattr(found, name)
    return found


@pytest.mark.parametrize("line", RELEASED, ids=lambda line: line.partition("(")[0])
def test_a_released_call_still_binds(line):
    path, bracket, arguments = line.rstrip(")").partition("(")
    offered = named(path)
    if not bracket:
        return
    signature, words = inspect.signature(offered), arguments.split(", ")
    positional = [word.rstrip("=") for word in words[: (words + ["*"]).index("*")]]
    assert list(signature.bind_partial(*positional).arguments) == positional
    signature.bind(**{word.rstrip("="): None for word in words if word != "*"})
    signature.bind(**{word: None for word in words if word != "*" and not word.endswith("=")})


@pytest.mark.parametrize("path", PUBLIC)
def test_a_public_name_explains_its_arguments_and_has_an_example(path):
    offered = named(path)
    assert ">>>" in offered.__doc__
    if inspect.isfunction(offered):
        names = inspect.signature(offered).parameters
        assert [name for name in names if f"{name}:" not in offered.__doc__] == []


def test_the_version_is_the_commands(cli):
    assert cli("--version").out.strip() == mixcal.__version__


@pytest.mark.parametrize("module", ["mixcal", "mixthermo.errors"])
def test_importing_loads_no_numpy(module):
    script = f"import sys, {module}; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_one_thing_may_stand_for_a_list_and_a_wrong_one_is_refused(examples, tmp_path):
    fit = mixcal.fit(examples / "binary/dnbe+ebz.csv")
    mixcal.write_fits(tmp_path / "fit.json", fit)
    assert mixcal.read_fits(tmp_path / "fit.json")[0].parameters == fit.parameters
    with pytest.raises(mixthermo.InputError, match="of a fit `.data`"):
        mixcal.write(tmp_path / "points.csv", fit)
