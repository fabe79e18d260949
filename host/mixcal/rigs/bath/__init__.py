"""A thermostat bath: its table in the rig file, its line, its driver, and where it was left."""

from mixcal.rigs.bath.drivers import Bath, Reading, open_bath
from mixcal.rigs.bath.lines import BathError, Line
from mixcal.rigs.bath.memory import BathMemory
from mixcal.rigs.bath.settings import BathSettings

__all__ = ["Bath", "BathError", "BathMemory", "BathSettings", "Line", "Reading", "open_bath"]
