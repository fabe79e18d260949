"""A flow calorimeter's arithmetic, after Ulaganathan 2014.

`reduction.reduce_readings` is left out here, so that planning need not wait for GTC to load.
"""

from mixthermo.calorimetry.lines import HeaterLine, HeaterStep, PumpLine, fit_heater
from mixthermo.calorimetry.readings import (
    Electrical,
    Feed,
    Plateau,
    Readings,
    delivered_x1,
    motor_rates,
)
from mixthermo.calorimetry.results import Amendment, Point, Reduction

__all__ = [
    "Amendment",
    "Electrical",
    "Feed",
    "HeaterLine",
    "HeaterStep",
    "Plateau",
    "Point",
    "PumpLine",
    "Readings",
    "Reduction",
    "delivered_x1",
    "fit_heater",
    "motor_rates",
]
