"""Where a rig's bath was left, so that a new engine does not measure in a cell that still warms."""

import logging
from pathlib import Path

from mixcal.errors import Failure
from mixcal.formats.settings import Stored, read_stored, write_stored
from mixthermo.errors import InputError

_log = logging.getLogger(__name__)


class _Left(Stored):
    version: int = 1
    T_K: float | None = None
    settled: bool = True


class BathMemory:
    """Kept in a file or, without one, for as long as the rig is open."""

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        self._left: _Left | None = None

    @property
    def T_K(self) -> float | None:
        """The temperature last asked for; None if there has been none."""
        return self._recall().T_K

    @property
    def settled(self) -> bool:
        """False from a change or an upset, until a run has seen the baseline settle."""
        return self._recall().settled

    def keep(self, T_K: float, *, settled: bool) -> None:
        left = _Left(T_K=T_K, settled=settled)
        if left == self._recall():
            return
        self._left = left
        if self._path:
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                write_stored(self._path, left, overwrite=True)
            except (OSError, Failure, InputError) as error:
                _log.warning("warning: the bath's temperature was not noted: %s", error)

    def _recall(self) -> _Left:
        if self._left is None:
            try:
                path = self._path
                self._left = read_stored(path, _Left) if path and path.exists() else _Left()
            except (OSError, InputError):
                self._left = _Left(settled=False)
        return self._left
