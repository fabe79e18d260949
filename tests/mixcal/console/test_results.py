from pathlib import Path

import pytest

import mixcal
from mixcal.console.pages import exports
from mixcal.runs.reduction import reduce_run
from mixcal.runs.runfile import add_note
from mixthermo.errors import InputError


async def open_latest(user):
    await user.press("f5")
    await user.see("Enter opens a run")
    await user.press("enter")
    await user.see("Trace and plateau")


async def test_users_text_stays_text(console, past_run):
    past_run = past_run.rename("[red]x.db")
    add_note(past_run, "[/oops] \x1b[31m[@click=app.quit]here")
    async with console(size=(160, 50)) as user:
        await user.press("f5")
        await user.see("[bold]spirit + hexane auto finished [red]x.db")
        await open_latest(user)
        await user.see("[bold]spirit + hexane at 298.15 K")
        await user.press("x")
        await user.type("[/b] odd")
        await user.submit()
        await user.see("excluded: [/b] odd")
        await user.press("w")
        await user.see("─ [red]x.db ─")
        await user.see("[/oops] �[31m[@click=app.quit]here")
        await user.press("escape", "e")
        await user.submit()
        await user.see("Wrote [red]x.csv")


async def test_a_point_needs_a_reason_to_be_excluded_and_can_be_taken_back(console, past_run):
    async with console() as user:
        await open_latest(user)
        await user.press("down", "x", "enter")
        await user.see("✗ this is needed")
        await user.type("bubble")
        await user.submit()
        assert [round(point.x1, 2) for point in reduce_run(past_run).excluded] == [0.3]
        await user.press("x")
        await user.submit()
        assert reduce_run(past_run).excluded == ()


async def test_a_failed_fit_or_export_is_explained_at_its_field(console, past_run):
    Path("past.csv").write_text("mine")
    async with console() as user:
        await open_latest(user)
        await user.press("f")
        await user.fill("Terms", "9")
        await user.press("enter")
        await user.see("Terms 9 ✗")
        await user.press("escape", "e", "enter")
        await user.see("✗ past.csv: the file exists")
    assert Path("past.csv").read_text() == "mine"


async def test_a_damaged_run_file_is_listed_and_explained(console, past_run):
    past_run.write_bytes(past_run.read_bytes()[:3000])
    async with console() as user:
        await user.see("No run yet")
        await user.press("f5")
        await user.see("unreadable past.db")
        await user.press("enter")
        await user.see("it was left as it is")


def test_the_ending_chooses_what_is_exported(past_run):
    reduction = reduce_run(past_run)
    offered = exports.of_run(past_run, reduction, None)
    for name in ("a.xml", "a.JSON", "a.svg"):
        exports.write(offered, Path(name))
    assert len(mixcal.read("a.xml")[0]) == len(mixcal.read_fits("a.JSON")[0].data) == 6
    assert "<svg" in Path("a.svg").read_text()
    with pytest.raises(InputError, match="one of the endings"):
        exports.write(offered, Path("a.doc"))
