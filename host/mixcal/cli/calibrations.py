"""How calibrations are printed."""

from dataclasses import asdict
from typing import Any

from mixcal.cli.output import print_table, say
from mixcal.runs.calibrations.review import (
    Review,
    describe_change,
    equation,
    standard_errors,
    subject,
)
from mixcal.runs.calibrations.store import Calibration, PumpCalibration


def calibration_json(calibration: Calibration, review: Review) -> dict[str, Any]:
    change = review.change
    return {
        **calibration.model_dump(mode="json", exclude={"version"}),
        "residuals_percent": [residual.percent for residual in review.residuals],
        "change": change and {**asdict(change), "since": change.since.isoformat()},
        "warnings": review.warnings,
    }


def print_calibration(calibration: Calibration, review: Review) -> None:
    say(f"{subject(calibration)}: {equation(calibration)}")
    say(standard_errors(calibration) + "\n")
    of_pump = isinstance(calibration, PumpCalibration)
    unit, form = ("cm3_s", "{:.7f}".format) if of_pump else ("W_V", "{:.4f}".format)
    rows = [
        [f"{r.rate_counts_s:.1f}", form(r.measured), form(r.fitted), f"{r.percent:+.2f}"]
        for r in review.residuals
    ]
    print_table(["rate_counts_s", f"measured_{unit}", f"line_{unit}", "residual_%"], rows)
    say(f"\n{describe_change(review)}")
