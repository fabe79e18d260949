"""`mixcal runs`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from mixcal.cli.output import JsonFlag, print_json, print_table, say, tell
from mixcal.report.tables.catalogue import runs_table
from mixcal.runs import catalogue
from mixthermo.errors import InputError


def runs(
    folder: Path | None = None,
    /,
    *,
    liquid: tuple[str, ...] = (),
    T_K: Annotated[float | None, Parameter(name="--T-K")] = None,
    date: str | None = None,
    since: str | None = None,
    until: str | None = None,
    operator: str | None = None,
    forget_missing: bool = False,
    json: JsonFlag = False,
) -> None:
    """List and search runs, the newest first.

    Parameters
    ----------
    folder
        Search this folder and those within it. Without one, all runs known on this computer.
    liquid
        A name, alias, CAS number or bottle, or part of a name. Give it twice for a mixture.
    T_K
        The bath's temperature.
    date
        Begun on this day, or in this month or year: 2026-03-31, 2026-03 or 2026.
    since
        Begun then or later.
    until
        Begun then or earlier.
    operator
        Who measured, or part of the name.
    forget_missing
        First drop the files that were moved or deleted from the list.
    """
    if date and (since or until):
        raise InputError("give either --date, or --since and --until")
    if forget_missing:
        tell(f"Forgot {catalogue.forget_missing(folder)} missing files.")
    known = catalogue.known_runs(folder)
    found = catalogue.matching(known, liquid, T_K, date or since, date or until, operator)
    if json:
        print_json({"runs": runs_table(found)}, ())
        return
    if found:
        print_table(runs_table(found))
    elif known:
        say(f"None of the {len(known)} runs matches.")
    else:
        say(f"No run is in {folder}." if folder else "No run is known; name a folder to search.")
    if any(run.state == "missing" for run in found):
        tell("mixcal runs FOLDER finds a moved file; --forget-missing then drops its old place.")
