"""`mixcal preview`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from mixcal.cli.output import JsonFlag, print_json, print_table, say, warn
from mixcal.cli.rig_choice import RigOption, SimOption, named_rig
from mixcal.runs import preview as previews
from mixcal.runs.plan import read_plan
from mixcal.runs.prepare import prepare
from mixcal.runs.setup import Setup
from mixcal.runs.steps import Step
from mixcal.text import duration
from mixthermo.errors import placed


def preview(
    plan: Path, /, *, rig: RigOption = None, sim: SimOption = None, json: JsonFlag = False
) -> None:
    """Show a plan's motor rates, duration and liquid, from full syringes. Nothing moves.

    Parameters
    ----------
    plan
        The plan file.
    """
    wanted, source = read_plan(plan), named_rig(rig, sim)
    with placed(plan):
        setup = prepare(wanted, source.open())
        seen = previews.preview(setup)
    warn(seen.warnings)
    if json:
        print_json(_document(seen))
    else:
        _print(setup, seen)


def _document(seen: previews.Preview) -> dict[str, Any]:
    ahead = seen.forecast
    steps = [
        {
            "label": step.label,
            "start_s": start_s,
            "expected_s": step.expected_s,
            "x1": step.x1,
            "rate_A_counts_s": step.rates_at(0)[0],
            "rate_B_counts_s": step.rates_at(0)[1],
            "heater": step.heater,
        }
        for step, start_s in zip(seen.steps, ahead.starts_s, strict=True)
    ]
    return {
        "steps": steps,
        "rig_time_s": ahead.rig_time_s,
        "refill_time_s": ahead.refill_time_s,
        "liquid_A_cm3": ahead.liquid_cm3[0],
        "liquid_B_cm3": ahead.liquid_cm3[1],
        "person_needed": [asdict(visit) for visit in ahead.visits],
        "warnings": seen.warnings,
    }


def _print(setup: Setup, seen: previews.Preview) -> None:
    ahead = seen.forecast
    say(f"Method {setup.plan.method} at {setup.plan.T_K:g} K")
    for pump, filling, cm3 in zip("AB", setup.fillings, ahead.liquid_cm3, strict=True):
        names = " + ".join(f"{c.name} ({c.CAS or 'no CAS number'})" for c in filling.components)
        say(f"Pump {pump}: {names}, about {cm3:.1f} cm³")
    say()
    rows = [
        (f"{start_s / 60:.0f}", step.label, _rate(step, 0), _rate(step, 1), "on" * step.heater)
        for step, start_s in zip(seen.steps, ahead.starts_s, strict=True)
    ]
    print_table(("at min", "step", "A counts/s", "B counts/s", "heater"), rows)
    say()
    refills = f", and {duration(ahead.refill_time_s)} of refills" if ahead.refills_s else ""
    say(f"About {duration(ahead.rig_time_s)} on the rig{refills}.")
    say("A person is needed at the start, to confirm the valves" + ("," if ahead.visits else "."))
    for visit in ahead.visits:
        say(f"  after {duration(visit.at_s)}, to {visit.why}")


def _rate(step: Step, index: int) -> str:
    first, last = step.rates_at(0)[index], step.rates_at(step.expected_s)[index]
    return f"{first:.0f}→{last:.0f}" if step.ramp else f"{first:.1f}"
