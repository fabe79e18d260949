"""Damaged saved fits must be refused with a message, or else evaluate to finite numbers."""

import json
import sys
import tempfile
from pathlib import Path

from harness import fuzz

from mixcal.formats.fits import read_fits
from mixcal.report.tables.fits import fit_json
from mixthermo.errors import InputError

SAMPLE = Path(__file__).parents[2] / "tests/fixtures/formats/fits-1.json"
TOKENS = b'null true [] {} [[]] "" "wilson" "cibulka" "VE_cm3_mol" "rho_g_cm3" NaN , "'.split()


def main() -> int:
    document = json.loads(SAMPLE.read_text())
    seeds = [json.dumps(document | {"fits": [fit]}, indent=0).encode() for fit in document["fits"]]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fit.json"

        def target(content: bytes) -> None:
            path.write_bytes(content)
            for fit in read_fits(path):
                json.dumps(fit_json(fit), allow_nan=False, default=lambda array: array.tolist())

        return fuzz(target, seeds, expected=(InputError,), tokens=TOKENS)


if __name__ == "__main__":
    sys.exit(main())
