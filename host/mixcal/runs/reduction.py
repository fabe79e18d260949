"""x1 and H^E from a run or from readings taken by hand, by the one reduction."""

from pathlib import Path

from mixcal.formats.readings import read_readings
from mixthermo.calorimetry import Reduction
from mixthermo.calorimetry.reduction import reduce_readings


def reduce_file(path: Path) -> Reduction:
    return reduce_readings(read_readings(path))
