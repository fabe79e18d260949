"""Example data, plans and rig files."""

from pathlib import Path

FOLDER = Path(__file__).parent
