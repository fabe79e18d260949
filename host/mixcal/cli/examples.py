"""`mixcal examples`."""

from pathlib import Path

from mixcal.cli.output import JsonFlag, print_json, say
from mixcal.examples import FOLDER
from mixcal.formats.files import write_whole
from mixthermo.errors import InputError


def examples(folder: Path, /, *, json: JsonFlag = False) -> None:
    """Copy the example data, plans and rig files.

    Parameters
    ----------
    folder
        Where to put them. No file there is overwritten.
    """
    copies = {
        folder / path.relative_to(FOLDER): path
        for path in sorted(FOLDER.rglob("*"))
        if path.is_file() and path.suffix not in (".py", ".pyc")
    }
    if folder.is_file():
        raise InputError(f"{folder}: this is a file; name a folder")
    for target in copies:
        if target.exists():
            raise InputError(f"{target}: the file exists; choose another folder")
    for target, path in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        write_whole(target, path.read_bytes())
    if json:
        print_json({"files": list(copies)})
    else:
        say(f"Copied {len(copies)} files to {folder}")
