"""Holding a run while the bath is out of its band."""

from itertools import islice
from statistics import median

from mixcal.errors import Failure
from mixcal.runs.engine.notify import notify
from mixcal.runs.engine.station import Station
from mixcal.runs.runfile.writer import RunWriter

_SMOOTHED_OVER = 5
_STEADY_S = 120
"""The bath must be back for this long: the cell follows it slowly."""
_GIVE_UP_H = 48
"""Twice what the bath is given to settle before a day's work."""


def bath_trouble(station: Station, T_K: float) -> str:
    """How the bath is out of its band; empty if it is not, or the rig has no probe."""
    newest = islice(reversed(station.recent), _SMOOTHED_OVER)
    readings = [sample.bath_K for sample in newest if sample.bath_K is not None]
    band_K = station.rig.settings.bath_band_K
    if not readings or abs(median(readings) - T_K) <= band_K:
        return ""
    return f"the bath is at {median(readings):.3f} K, outside {T_K:g} ± {band_K:g} K"


def wait_for_bath(station: Station, writer: RunWriter) -> None:
    T_K = writer.setup.plan.T_K
    station.halt()
    trouble = bath_trouble(station, T_K)
    writer.add_event("bath", f"waiting: {trouble}")
    notify(station.rig.settings, "person", f"The run waits: {trouble}.")
    since_s = last_out_s = writer.t_s
    while writer.t_s - last_out_s < _STEADY_S:
        if trouble := bath_trouble(station, T_K):
            last_out_s = writer.t_s
            if last_out_s - since_s > _GIVE_UP_H * 3600:
                raise Failure(f"after {_GIVE_UP_H} hours {trouble}; check its thermostat")
        station.desk.say("waiting_bath", trouble or "the bath is back; waiting for it to hold")
        station.tick()
    writer.add_event("bath", "the bath is back in its band")
