"""A pump's switches, encoder and direction."""

from collections.abc import Iterator

from mixcal.device import Fault, Link, PumpStatus, Refused, Status, Valve
from mixcal.rigs.doctor.findings import Ask, Finding, failed, listen, passed, skipped
from mixcal.rigs.rig import PUMPS, Hands, Pump

# So short that a piston going the wrong way does no harm: a hundredth of a turn of the screw.
_NUDGE_COUNTS_S, _NUDGE_S = 2000.0, 3
# Long enough to see: nearly a turn of the screw, and 0.1 cm3.
_PUSH_COUNTS_S, _PUSH_S = 15_000.0, 30
_ENCODER_TOLERANCE = 0.02


def check_switches(link: Link, pump: Pump, ask: Ask | None) -> Finding:
    check = f"switches {pump}"
    at_rest = _status(link, pump)
    if at_rest.at_home and at_rest.at_end:
        return failed(check, "both read as pressed; check their cable, and switches_active_high")
    state = "home is" if at_rest.at_home else "end is" if at_rest.at_end else "neither is"
    if ask is None or at_rest.at_home or at_rest.at_end:
        return skipped(check, f"{state} pressed; they are tried by hand, with the piston midway")
    for switch, where in (("home", "syringe full"), ("end", "syringe empty")):
        if not ask(f"Hold down pump {pump}'s {switch} switch ({where}). Are you holding it?"):
            return skipped(check, f"the {switch} switch was not tried")
        held = _status(link, pump)
        if (held.at_home, held.at_end) != (switch == "home", switch == "end"):
            cure = (
                "the other one answered; let go of it, or exchange home_pin and end_pin"
                if held.at_home or held.at_end
                else f"nothing changed; check its wires and {switch}_pin"
            )
            return failed(check, f"with the {switch} switch held, {cure}")
    return passed(check, "each answers when pressed")


def check_pump(
    link: Link, pump: Pump, switches: Finding, ask: Ask | None, hands: Hands | None
) -> Iterator[Finding]:
    encoder, direction = f"encoder {pump}", f"direction {pump}"
    if why_not := _why_not_move(link, pump, switches, ask, hands):
        yield from (skipped(encoder, why_not), skipped(direction, why_not))
        return
    try:
        link.confirm_valves(*(Valve.CELL if name == pump else Valve.UNKNOWN for name in PUMPS))
    except Refused as refusal:
        yield failed(f"valve {pump}", str(refusal))
        return
    found = _check_encoder(link, pump)
    yield found
    if found.outcome == "failed":
        yield skipped(direction, "it needs the encoder")
    elif ask and ask(f"Watch pump {pump}'s screw and piston for {_PUSH_S} s. Ready?"):
        yield _check_direction(link, pump, ask)
    else:
        yield skipped(direction, "it needs someone to watch the piston")
    link.clear_fault()
    link.confirm_valves(Valve.UNKNOWN, Valve.UNKNOWN)


def _why_not_move(
    link: Link, pump: Pump, switches: Finding, ask: Ask | None, hands: Hands | None
) -> str | None:
    if switches.outcome == "failed":
        return "no pump moves without sound switches"
    if hands:
        hands.turn_valve(pump, "cell")
    elif ask is None:
        return "someone at a terminal must confirm the valve"
    elif not ask(
        f"Pump {pump} will push 0.1 cm³. Are its switches let go, its valve at the cell, and the "
        "way to the waste open?"
    ):
        return "the valve was not confirmed"
    return "the piston is at its end switch; refill it" if _status(link, pump).at_end else None


def _check_encoder(link: Link, pump: Pump) -> Finding:
    check, index = f"encoder {pump}", PUMPS.index(pump)
    before, after = _status(link, pump), _run(link, pump, _NUDGE_COUNTS_S, _NUDGE_S)
    pulses = after.pumps[index].pulses - before.pulses
    if after.fault not in (None, Fault.STALL):
        return failed(check, after.fault_message)
    if not pulses:
        return failed(check, "no pulses reach the pin; check step_pin for a short circuit")
    share = (after.pumps[index].encoder - before.encoder) / pulses
    detail = f"followed {100 * share:.1f} % of {pulses} pulses"
    if abs(share - 1) <= _ENCODER_TOLERANCE:
        return failed(check, after.fault_message) if after.fault else passed(check, detail)
    if abs(share) <= _ENCODER_TOLERANCE:
        cure = (
            "if the motor stood still, check its supply, STEP and enable_active_high; if it "
            "turned, the encoder's supply and both channels"
        )
    elif share < 0:
        cure = "it counts backwards; change encoder_reversed"
    else:
        per_turn = share * link.settings.pumps[index].encoder_counts_per_turn
        cure = (
            f"that is about {per_turn:.0f} counts a turn; check encoder_counts_per_turn, "
            "pulses_per_turn and the drive's switches, and that nothing holds the motor back"
        )
    return failed(check, f"{detail}; {cure}")


def _check_direction(link: Link, pump: Pump, ask: Ask) -> Finding:
    check, index = f"direction {pump}", PUMPS.index(pump)
    began_at_home = _status(link, pump).at_home
    after = _run(link, pump, _PUSH_COUNTS_S, _PUSH_S)
    backed_into_home = after.pumps[index].at_home and not began_at_home
    if after.fault and not backed_into_home:
        return failed(check, after.fault_message)
    if backed_into_home or not ask("Did the piston move forward, into the syringe?"):
        return failed(
            check,
            "the piston did not go forward; if it went back, change both forward_high and "
            "encoder_reversed and flash again; if it stood still, check the coupling",
        )
    return passed(check, "forward empties the syringe")


def _run(link: Link, pump: Pump, rate_counts_s: float, seconds: int) -> Status:
    """Forward, until the time is up or a fault comes."""
    index = PUMPS.index(pump)
    rates = [0.0, 0.0]
    rates[index] = min(rate_counts_s, link.settings.pumps[index].max_rate_counts_s)
    listen(link, 1)  # so that a stall check, if one comes, has had a whole second's pulses
    link.set_rates(*rates)
    for _ in range(seconds):
        if link.read().fault:
            break
    link.stop()
    return link.status()


def _status(link: Link, pump: Pump) -> PumpStatus:
    return link.status().pumps[PUMPS.index(pump)]
