"""Turn a run's record into the readings that an operator would have written down."""

from collections.abc import Iterator
from math import sqrt

from mixcal.runs.methods.doubts import doubts
from mixcal.runs.methods.levels import Level, Levels
from mixcal.runs.methods.pumping import Pumping
from mixcal.runs.methods.swept import Sweep, is_own_point, read_sweep
from mixcal.runs.record import Rates, feeds
from mixthermo.calorimetry import HeaterLine, HeaterStep, Plateau, Readings, fit_heater
from mixthermo.notices import Notice
from mixthermo.signal.plateau import Estimate


def readings_of(levels: Levels) -> Readings | None:
    """As far as the run has come. None until both liquids have their ε and their baselines."""
    setup = levels.record.setup
    if not all(map(levels.baselines.has_any, (0, 1))):
        return None
    heater_A, heater_B = setup.heaters or heater_lines_of(levels)
    if heater_A is None or heater_B is None:
        return None
    sweep = read_sweep(levels, abs(heater_A.k0_W_V))
    held = levels.of_kind("point")
    plateaus = [_held(level) for level in held if not sweep or is_own_point(levels, level)]
    warnings = list(doubts(levels))
    if sweep:
        plateaus += _swept(levels, sweep)
        warnings += sweep.warnings
    return Readings(
        setup.plan.T_K,
        *feeds(setup),
        heater_A,
        heater_B,
        tuple(plateaus),
        p_kPa=setup.plan.p_kPa,
        two_phase_x1=setup.plan.two_phase_x1,
        assumed=("the baselines drifted along one straight line",),
        notices=tuple(Notice("doubtful-signal", text) for text in warnings),
    )


def proves_rig(levels: Levels) -> bool:
    heater = (levels.record.setup.heaters or heater_lines_of(levels))[0]
    sweep = read_sweep(levels, abs(heater.k0_W_V)) if heater else None
    return sweep is not None and sweep.proves_rig


def heater_lines_of(levels: Levels) -> tuple[HeaterLine | None, HeaterLine | None]:
    steps: tuple[list[HeaterStep], list[HeaterStep]] = ([], [])
    for level in levels.of_kind("heater"):
        each, off_V, height_V = level.counted, level.baseline_V.value, level.height_V
        rate_counts_s = each.rates_counts_s[each.pump]
        step = HeaterStep(rate_counts_s, off_V, off_V + height_V.value, each.current_A, height_V.u)
        steps[each.pump].append(step)
    A, B = (fit_heater(own, levels.record.setup.rig.heater_ohm) if own else None for own in steps)
    return A, B


def _held(level: Level) -> Plateau:
    take = level.counted.take
    return _plateau(
        level.counted.rates_counts_s,
        level.height_V,
        level.baseline_V,
        (take.number,),
        take.step.label,
    )


def _swept(levels: Levels, sweep: Sweep) -> Iterator[Plateau]:
    setup = levels.record.setup
    proven = sweep.checked and (setup.sweep_proven or sweep.proves_rig)
    origin = "sweep" if proven else "sweep-provisional"
    pumping, flow_cm3_s = Pumping(setup), setup.plan.total_flow_cm3_s
    for x1, height_V in zip(sweep.x1, sweep.heights_V, strict=True):
        rates = pumping.rates(x1)
        baseline_V = levels.baseline_V(flow_cm3_s, setup.pumps[0].flow_cm3_s(rates[0]) / flow_cm3_s)
        yield _plateau(rates, height_V, baseline_V, sweep.takes, f"x1 = {x1:g}", origin)


def _plateau(
    rates: Rates,
    height_V: Estimate,
    baseline_V: Estimate,
    takes: tuple[int, ...],
    place: str,
    origin: str = "measured",
) -> Plateau:
    # A budget takes the plateau and its baseline as independent, so the two share out the
    # uncertainty of their difference, which the fit knows.
    u_baseline_V = min(baseline_V.u, height_V.u / sqrt(2))
    return Plateau(
        *rates,
        E_V=baseline_V.value + height_V.value,
        u_E_V=sqrt(height_V.u**2 - u_baseline_V**2),
        baseline_V=baseline_V.value,
        u_baseline_V=u_baseline_V,
        origin=origin,
        takes=takes,
        place=place,
    )
