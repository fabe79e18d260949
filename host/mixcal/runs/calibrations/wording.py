"""Calibrations in words, the same for commands and the console."""

from mixcal.runs.calibrations.entries import Calibration, PumpCalibration, Verification
from mixcal.runs.calibrations.review import Review


def subject(calibration: Calibration) -> str:
    if isinstance(calibration, PumpCalibration):
        return f"Pump {calibration.pump}"
    return f"Heater, {calibration.liquid} in {calibration.pump} at {calibration.T_K:g} K"


def equation(calibration: Calibration) -> str:
    if isinstance(calibration, PumpCalibration):
        pump = calibration.line
        return f"Q = {pump.a_cm3_count:.5e} R {_signed(pump.b_cm3_s)} cm³/s"
    heater = calibration.line
    slope = f" {_signed(heater.k1_W_s_V_count)} R" if heater.k1_W_s_V_count else ""
    return f"ε = {heater.k0_W_V:.4f}{slope} W/V"


def describe_change(review: Review) -> str:
    change = review.change
    if change is None:
        return "There is no earlier one to compare it with."
    return (
        f"Change since {change.since.astimezone():%Y-%m-%d %H:%M}, at "
        f"{change.rate_counts_s:.0f} counts/s: {change.percent:+.2f} % "
        f"(u = {change.u_percent:.2f} %)"
    )


def describe_verification(entry: Verification) -> str:
    return (
        f"{'passed' if entry.passed else 'FAILED'} on {entry.date.astimezone():%Y-%m-%d}: "
        f"{entry.mixture} off by up to {entry.worst_percent:.2f} % of its peak "
        f"(tolerance {entry.tolerance_percent:g} %)"
    )


def standard_errors(calibration: Calibration) -> str:
    if isinstance(calibration, PumpCalibration):
        pump = calibration.line
        return f"Standard errors {pump.u_a_cm3_count:.1e} and {pump.u_b_cm3_s:.1e}; R in counts/s"
    heater = calibration.line
    if not heater.k1_W_s_V_count:
        return f"Standard error {heater.u_k0_W_V:.1e}; it holds at this flow only"
    return f"Standard errors {heater.u_k0_W_V:.1e} and {heater.u_k1_W_s_V_count:.1e}; R in counts/s"


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {abs(value):.3e}"
