"""What steps a plan becomes, when each is done, and what a run's record says.

All are pure functions of the record, so a resumed run goes on as if it had never stopped.
"""

from mixcal.runs.methods.readings import heater_lines, readings, sweep_matched
from mixcal.runs.methods.schedule import plan_warnings, remaining
from mixcal.runs.methods.verdicts import judge

__all__ = ["heater_lines", "judge", "plan_warnings", "readings", "remaining", "sweep_matched"]
