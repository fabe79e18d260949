"""Whatever in a run's record should make its owner doubt the result."""

from collections.abc import Iterator

import numpy as np

from mixcal.rigs import PUMPS
from mixcal.runs.methods.levels import Levels, MeanLevels
from mixcal.runs.methods.takes import MEASURING, Counted, mean_rates

COUNT_SHARE = 1e-3
COUNT_SLACK = 8
"""By this share and so many counts, a take's pulses and its encoder may differ."""
RATE_SHARE = 0.01
"""By this share a counted rate may miss the one that was set."""
BATH_SPREAD_K = 0.01
"""Ulaganathan 2014 held the bath within ±0.005 K."""
LARGEST_DRIFT_V_H = 1e-6
LARGEST_MISFIT = 2.0


def doubts(levels: Levels) -> Iterator[str]:
    used = levels.used(*MEASURING)
    for each in used:
        yield from _counts(each)
    yield from _bath(used)
    yield from _baselines(levels)
    yield from _misfits(levels)


def _counts(each: Counted) -> Iterator[str]:
    step, lasted_s = each.take.step, each.take.elapsed_s
    encoders = mean_rates(each.trace, each.trace.encoder) or each.rates_counts_s
    rates = zip(PUMPS, step.rates_counts_s, each.rates_counts_s, encoders, strict=True)
    for pump, wanted, sent, turned in rates:
        if abs(turned - sent) > COUNT_SHARE * sent + COUNT_SLACK / lasted_s:
            yield (
                f"{step.label}: pump {pump} was sent {sent:.1f} pulses/s but its encoder counted "
                f"{turned:.1f}, so its flow is in doubt"
            )
        elif not step.ramp and abs(sent - wanted) > RATE_SHARE * wanted:
            yield f"{step.label}: pump {pump} ran at {sent:.1f} counts/s, not at {wanted:.1f}"


def _bath(takes: list[Counted]) -> Iterator[str]:
    readings_K = [each.trace.bath_K[np.isfinite(each.trace.bath_K)] for each in takes]
    means_K = [
        part.mean()
        for bath_K in readings_K
        if len(bath_K) > 3
        for part in np.array_split(bath_K, 3)
    ]
    if means_K and np.ptp(means_K) > BATH_SPREAD_K:
        yield (
            f"the bath moved by {np.ptp(means_K):.3f} K during the run, "
            "which shifts the baseline by more than the uncertainties allow for"
        )


def _baselines(levels: Levels) -> Iterator[str]:
    drift = levels.fit.drift_V_s()
    if (abs(drift.value) - 2 * drift.u) * 3600 > LARGEST_DRIFT_V_H:
        yield (
            f"the baseline drifted by {drift.value * 3600e6:.2g} µV an hour; this was taken out as "
            "a straight line, but check that the bath has settled"
        )
    flows_cm3_s = [each.total_cm3_s for each in levels.used("point", "ramp")]
    for index, pump in enumerate(PUMPS):
        lacking = [flow for flow in flows_cm3_s if not levels.baselines.has(index, flow)]
        if lacking:
            yield f"{pump} has no baseline at {lacking[0]:.3g} cm³/s, so another flow's stands in"


def _misfits(levels: Levels) -> Iterator[str]:
    if not isinstance(levels, MeanLevels) and levels.fit.response.is_beyond_the_model():
        yield (
            "the cell's lags lie beyond the range of the model, so the predicted levels may be off "
            'by more than their uncertainties; raise time_scale, or use method = "fixed"'
        )
    for index, each in enumerate(levels.takes):
        label = each.take.step.label
        if not levels.fit.uses(index):
            yield f"{label} is left out: too few of its samples were clean"
        elif levels.fit.misfit(index) > LARGEST_MISFIT:
            yield f"{label}: the voltage did not follow the cell's response; look at its trace"
