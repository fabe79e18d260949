"""The versions of the dataset formats, and how a dataset of an older one is brought up to date.

Version 1 kept what is now a notice as a phrase in the dataset's source.
"""

import re

from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.notices import ESTIMATE, POOR_MIXING, SIMULATED, Notice, has_notice

DATASET_VERSION = 2

_PHRASES = {
    "the simulated rig": Notice(SIMULATED, "from the simulated rig: these are not measurements"),
    "showing poor mixing": Notice(
        POOR_MIXING, "it shows poor mixing, so its values depend on the flow"
    ),
    "not measured: ": Notice(ESTIMATE, "these values are estimates, not measurements"),
}
_STORED_NOTICE = re.compile(r"([a-z][a-z0-9-]*): ?(.*)")


def checked_version(written: str | None, place: str) -> int:
    """The number on a table's line `# mixcal format:`. A table without one counts as version 1."""
    if written not in (None, *map(str, range(1, DATASET_VERSION + 1))):
        raise InputError(
            f"{place}: the file has format {written}, and this mixcal reads up to format "
            f"{DATASET_VERSION}; install a newer mixcal"
        )
    return int(written or 1)


def from_version_1(data: Dataset) -> Dataset:
    """The dataset with a notice for each phrase in its source that stood for one."""
    found = [
        notice
        for phrase, notice in _PHRASES.items()
        if phrase in data.source and not has_notice(data.notices, notice.code)
    ]
    return data.with_notices(*found) if found else data


def stored_notice(notice: Notice) -> str:
    """A notice as every dataset format holds it: "poor-mixing: H^E depends on the flow"."""
    return f"{notice.code}: {notice.text}"


def parsed_notice(text: str) -> Notice:
    """The reverse of `stored_notice`. One that a person typed may have no code."""
    found = _STORED_NOTICE.fullmatch(text)
    return Notice(found[1], found[2]) if found else Notice("remark", text)
