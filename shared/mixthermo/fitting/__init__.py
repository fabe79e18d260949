"""Fitting models to datasets."""

from mixthermo.fitting.fitter import fit, fit_model
from mixthermo.fitting.result import Fit

__all__ = ["Fit", "fit", "fit_model"]
