"""Readings taken by hand: a TOML file that names its tables."""

from mixcal.formats.readings.file import read_readings

__all__ = ["read_readings"]
