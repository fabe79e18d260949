"""The usual jobs by hand, for the commands and the console alike."""

from collections.abc import Sequence

from mixcal.rigs.rig import PUMPS, Pump
from mixcal.runs.engine.jobs import PumpJob
from mixcal.runs.engine.station import NOMINAL_CM3_COUNT

PRIME_CM3 = 2.0
FLUSH_CM3 = 5.0
_PRIME_COUNTS_S = 10_000
"""Both pumps together then give the usual total flow."""
_FLUSH_COUNTS_S = 19_000

CLEANING_GUIDE = (
    "Put a waste vessel under the outlet, and flush until the syringe is nearly empty.",
    "Empty the reservoir, and fill it with a volatile solvent that mixes with both the old "
    "liquid and the new one.",
    "Fill 5 cm³ and flush it through. Do this three times.",
    "Empty the reservoir and dry it. Fill it with the new liquid, dried and degassed.",
    "Fill 5 cm³ and flush it through. Do this three times.",
    "Fill the syringe to the top (home), and see that it holds no bubble.",
    "Prime. A run primes again by itself, until the signal shows no more bubbles.",
)


def prime(pumps: Sequence[Pump], cm3: float = PRIME_CM3) -> PumpJob:
    return _deliver(pumps, cm3, _PRIME_COUNTS_S)


def flush(pumps: Sequence[Pump], cm3: float = FLUSH_CM3) -> PumpJob:
    return _deliver(pumps, cm3, _FLUSH_COUNTS_S)


def _deliver(pumps: Sequence[Pump], cm3: float, rate_counts_s: float) -> PumpJob:
    A, B = (rate_counts_s if pump in pumps else 0 for pump in PUMPS)
    return PumpJob(rates_counts_s=(A, B), for_s=cm3 / NOMINAL_CM3_COUNT / rate_counts_s)
