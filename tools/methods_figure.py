"""Draw the manual's figure of the three methods, from one mixture on the simulated rig.

python tools/methods_figure.py
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bench.fast_runs import FastRun, setup_for, shipped_case
from mixcal.plots.style import COLOURS, new_figure, save
from mixcal_sim.settings import SimSettings

PICTURE = Path(__file__).parents[1] / "docs" / "pictures" / "methods.svg"
_STAGES = {
    "prime": ("priming", "0.88"),
    "heater": ("heater on", "#F6D5BD"),
    "ramp": ("ramp", "#BFE6DB"),
}
_EVERY = 4


def draw() -> Figure:
    case = shipped_case("1-butanol", "p-xylene")
    with new_figure(7.5, 5.2) as figure:
        for axes, method in zip(figure.subplots(3), ("fixed", "auto", "sweep"), strict=True):
            run = FastRun(case, setup_for(case, method), SimSettings()).run()
            trace = run.record.trace(0, run.takes[-1].end_s)
            minutes, E_uV = trace.t_s[::_EVERY] / 60, 1e6 * trace.E_V[::_EVERY]
            axes.plot(minutes, E_uV, color=COLOURS[0], linewidth=0.9)
            for take in run.takes:
                if stage := _STAGES.get("heater" if take.step.heater else take.step.kind):
                    axes.axvspan(take.start_s / 60, take.end_s / 60, color=stage[1], lw=0, zorder=0)
            axes.set(xlim=(0, np.max(minutes)), ylabel="$E$ / µV")
            axes.set_title(f"{method}: {len(run.takes)} steps", loc="left")
        axes.set_xlabel("$t$ / min (each method has its own scale)")
        keys = [Patch(color=colour, label=label) for label, colour in _STAGES.values()]
        figure.legend(handles=keys, loc="outside upper right", ncols=len(keys))
    return figure


if __name__ == "__main__":
    save(draw(), PICTURE, overwrite=True)
