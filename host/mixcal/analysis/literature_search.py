"""Finding a mixture in the literature that a user has downloaded, and fetching its data."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from mixcal.analysis.groups import Group
from mixcal.analysis.literature_index import Hit, Index, Progress, open_index
from mixcal.analysis.volumes import groups_in
from mixcal.formats.collection import is_collection
from mixcal.formats.options import AS_WRITTEN, in_order_of, property_key
from mixcal.formats.read import Contents, parse_file
from mixcal.formats.summary import VLE
from mixcal.formats.thermoml import is_xml
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.notices import UNREAD, Notice
from mixthermo.properties import DENSITY, EXCESS_ENTHALPY, EXCESS_VOLUME, PROPERTIES
from mixthermo.volumetric.pure import PureState

NEAR_K = 0.5
"""How near a measurement must be to a temperature that is searched for."""


@dataclass(frozen=True, repr=False)
class Search:
    """What a folder or archive holds of some liquids."""

    hits: list[Hit]
    """Those with the fewest other liquids first, and among them H^E first."""
    elsewhere: int
    """How many more are of another property or temperature than was asked for."""
    files: dict[str, int]
    """How many are indexed, empty (of no mixture), other (by their endings) and unreadable."""
    passed_over: str
    unreadable: list[str]
    notices: list[Notice]

    def __repr__(self) -> str:
        lines = [f"{len(self.hits)} sets in {self.files['indexed']} files"]
        lines += [
            f"{' + '.join(h.components)}, {h.property}: {h.source or h.file}" for h in self.hits
        ]
        return "\n  ".join([*lines, *map(str, self.notices)])


def search_literature(
    collection: str | PathLike[str],
    components: Sequence[str] = (),
    *,
    property: str | None = None,
    T_K: float | None = None,
    within_K: float = NEAR_K,
    progress: Progress | None = None,
) -> Search:
    """Whether some liquids have been measured together, where, and at what temperatures.

    The first search of a collection builds its index; later ones only look for changed files.
    Each of the result's `.hits` has `components`, `property`, `T_K`, `points`, `source` and `file`.

    Args:
        collection: A folder, or a zip or tar archive, of ThermoML or tables.
        components: Names or CAS numbers. Mixtures that hold further liquids are found too.
        property: Only this one: "HE", "VE", "rho", "u" or "VLE".
        T_K: Only sets with a point near this temperature.
        within_K: How near.
        progress: Called with the bytes done and the bytes to do, while files are indexed.

    >>> from mixcal.examples import FOLDER
    >>> from mixcal.folders import temporary_home
    >>> with temporary_home():
    ...     found = search_literature(FOLDER / "reference", ["n-hexane", "ethanol"])
    >>> [(hit.property, hit.T_K) for hit in found.hits]
    [('HE_J_mol', (298.15,))]
    """
    if isinstance(components, str):
        raise InputError("`components` must be a list of names")
    if not within_K >= 0:
        raise InputError(f"`within_K` {within_K}: give a number of 0 or more")
    key = property and (VLE if property.upper() == VLE else property_key(property))
    with open_index(Path(collection), progress) as index:
        liquids = list(map(index.keys_of, components))
        if any(keys & earlier for n, keys in enumerate(liquids) for earlier in liquids[:n]):
            raise InputError("`components` names one liquid twice")
        every = list(index.find(liquids)) if liquids else []
        hits = [
            hit
            for hit in every
            if (not key or hit.property == key)
            and (T_K is None or any(abs(T - T_K) <= within_K + 1e-9 for T in hit.T_K))
        ]
        order = {each: n for n, each in enumerate([EXCESS_ENTHALPY.key, VLE, *PROPERTIES][::-1], 1)}
        hits.sort(key=lambda hit: (len(hit.components), -order.get(hit.property, 0), hit.T_K[:1]))
        facts = index.counts(), index.passed_over(), index.unreadable(), index.notices()
        return Search(hits, len(every) - len(hits), *facts)


def literature_groups(
    paths: Sequence[Path],
    mixtures: Sequence[Dataset],
    load: Callable[[Path], Contents],
    pure: Sequence[PureState] = (),
    progress: Progress | None = None,
) -> tuple[list[Group], list[Notice]]:
    """Other people's data of these mixtures, from files, folders and archives; and notices.

    `load` reads a file that is named. Files and sets that are of no use share one notice.
    """
    groups, notices, useless = [], [], []
    failures: list[str] = []
    found: list[Contents] = []
    for path in dict.fromkeys(paths):
        if is_collection(path):
            with open_index(path, progress) as index:
                found += _holding(index, mixtures, failures)
                notices += index.notices()
            continue
        try:
            found.append(load(path))
        except InputError as error:
            if not path.exists() or len(paths) == 1:
                raise
            failures.append(str(error))
    for contents in found:
        own = [data for data in contents.datasets if any(_serves(data, m) for m in mixtures)]
        pure_densities = [data for data in contents.datasets if len(data.components) == 1]
        try:
            if own:
                groups += groups_in(replace(contents, datasets=own + pure_densities), pure)
            else:
                useless.append(contents.place)
        except InputError as error:
            failures.append(str(error))
    if useless:
        named = ", ".join(useless[:3]) + f" and {len(useless) - 3} more" * (len(useless) > 3)
        notices.append(Notice("not-compared", f"{named}: of no mixture and property here"))
    if failures:
        more = f"passed over {len(failures)} files that cannot be used, such as "
        notices.append(Notice(UNREAD, more * (len(failures) > 1) + failures[0]))
    return groups, notices


def _wanted(property: str) -> tuple[str, ...]:
    return (property, DENSITY.key) if property == EXCESS_VOLUME.key else (property,)


def _serves(data: Dataset, mixture: Dataset) -> bool:
    wanted = data.property in _wanted(mixture.property)
    return wanted and in_order_of(data, mixture.components) is not None


def _holding(index: Index, mixtures: Sequence[Dataset], failures: list[str]) -> Iterator[Contents]:
    """The contents of each file that the index lists for one of the mixtures."""
    documents = {}
    for data in mixtures:
        liquids = [index.keys_of(c.name, c.CAS) for c in data.components]
        for hit, document in index.find(liquids).items():
            if len(hit.components) == len(liquids) and hit.property in _wanted(data.property):
                documents[document] = hit.file
    for document, place in documents.items():
        try:
            content = index.content(document)
            contents = parse_file(content, place, AS_WRITTEN)
        except InputError as error:
            failures.append(str(error))
            continue
        datasets = [
            replace(
                data,
                components=tuple(
                    replace(c, CAS=c.CAS or index.CAS_of(c.name)) for c in data.components
                ),
            )
            for data in contents.datasets
        ]
        if any(np.array_equal(d.value, own.value) for d in datasets for own in mixtures):
            continue  # The user's own file lies in the folder.
        if not any(_serves(data, mixture) for data in datasets for mixture in mixtures):
            failures.append(f"{place}: it lists the mixture in a form that mixcal does not read")
            continue
        # What else a paper measured, and mixcal has no use for, is not worth a warning.
        yield replace(
            contents, datasets=datasets, skipped=[] if is_xml(content) else contents.skipped
        )
