"""Drawing liquid from the reservoirs."""

from mixcal.errors import Failure
from mixcal.rigs.rig import PUMPS
from mixcal.runs.engine.prompts import ensure_valves
from mixcal.runs.engine.station import Silenced, Station
from mixcal.runs.schedule import Volumes

_OVERSHOOT = 1.2
"""A piston that has gone back this many syringe lengths has missed its home switch."""


def draw(station: Station, amounts_cm3: Volumes) -> None:
    """Run the pumps back together, each by its amount or to its home switch if that is nearer."""
    pumps = station.status.pumps
    indices = [i for i in (0, 1) if amounts_cm3[i] > 0 and not _is_home(station, i)]
    starts = {i: pumps[i].pulses for i in indices}
    ensure_valves(station, [PUMPS[i] for i in indices], "reservoir")
    while left_s := _time_left_s(station, starts, amounts_cm3):
        paused = bool(station.desk.order and station.desk.order.paused)
        settings = station.rig.settings.pumps
        A, B = (-settings[i].refill_counts_s if i in left_s and not paused else 0 for i in (0, 1))
        try:
            if tuple(pump.rate_counts_s for pump in station.status.pumps) != (A, B):
                station.set_rates((A, B))
            if paused:
                station.desk.say("paused", "the refill is paused")
                station.wait()
            else:
                station.desk.say("refilling", f"at most {max(left_s.values()) / 60:.0f} min to go")
                station.tick()
        except Silenced:
            continue
    station.halt()


def _time_left_s(
    station: Station, starts: dict[int, int], amounts_cm3: Volumes
) -> dict[int, float]:
    """For each pump that has further to go."""
    left_s = {}
    for index, start in starts.items():
        settings, cm3_count = station.rig.settings.pumps[index], station.cm3_count(index)
        drawn_cm3 = (start - station.status.pumps[index].pulses) * cm3_count
        if _is_home(station, index) or drawn_cm3 >= amounts_cm3[index]:
            continue
        if drawn_cm3 > settings.syringe_cm3 * _OVERSHOOT:
            raise Failure(f"pump {PUMPS[index]} never reached its home switch; check the switch")
        room_cm3 = settings.syringe_cm3 - (station.levels_cm3()[index] or drawn_cm3)
        to_go_cm3 = max(min(amounts_cm3[index] - drawn_cm3, room_cm3), 0)
        left_s[index] = to_go_cm3 / cm3_count / settings.refill_counts_s
    return left_s


def _is_home(station: Station, index: int) -> bool:
    pump = station.status.pumps[index]
    if pump.at_home and pump.at_end:
        raise Failure(f"both end switches of pump {PUMPS[index]} are open; check their cable")
    return pump.at_home and pump.position_counts is not None
