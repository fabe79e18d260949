"""What one file of densities or excess volumes holds."""

from dataclasses import dataclass

from mixthermo.dataset import Dataset
from mixthermo.volumetric.pure import PureState


@dataclass(frozen=True)
class Measurements:
    volumes: Dataset
    densities: Dataset | None
    pure: list[PureState]
    """The file's own rows of pure liquids."""
