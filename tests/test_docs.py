"""Every ```sh and ```python block of the manual runs, page by page, among the examples."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

from mixcal.cli.commands import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def words_of(line):
    """With * expanded as a shell would."""
    words = shlex.split(line, comments=True)
    return [found for w in words for found in (sorted(Path().glob(w)) if "*" in w else [w])]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("examples", ".").status == 0
    names = {}
    for language, block in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(block, names)
            continue
        for line in block.replace("\\\n", " ").splitlines():
            if line.startswith("mixcal "):
                outcome = cli(*words_of(line)[1:])
                assert outcome.status == 0, (line, outcome.err)
            else:
                subprocess.run(line, shell=True, check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


@pytest.mark.parametrize("name", [name for group in COMMANDS.values() for name in group])
def test_every_command_has_help_and_is_in_the_manual(name, cli):
    outcome = cli(name, "--help")
    assert (outcome.status, f"mixcal {name}" in outcome.out) == (0, True)
    assert any(f"mixcal {name}" in page.read_text() for page in PAGES)
