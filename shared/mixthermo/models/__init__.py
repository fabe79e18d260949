"""Models of excess properties. A new model is one module, and one line in `MODELS`."""

import difflib

from mixthermo.errors import InputError
from mixthermo.models.base import Curve, Model, Options, Parameter, States
from mixthermo.models.cibulka import Cibulka
from mixthermo.models.flory import Flory
from mixthermo.models.liebermann_fried import LiebermannFried
from mixthermo.models.nrtl import Nrtl
from mixthermo.models.pfp import PrigogineFloryPatterson
from mixthermo.models.redlich_kister import RedlichKister
from mixthermo.models.skewed import Skewed
from mixthermo.models.ssf import SSF
from mixthermo.models.tsao_smith import TsaoSmith
from mixthermo.models.uniquac import Uniquac
from mixthermo.models.wilson import Wilson

__all__ = ["MODELS", "Curve", "Model", "Options", "Parameter", "States", "model_named"]

_REGISTRY: tuple[type[Model], ...] = (
    RedlichKister,
    Skewed,
    SSF,
    LiebermannFried,
    Wilson,
    Nrtl,
    Uniquac,
    Flory,
    PrigogineFloryPatterson,
    TsaoSmith,
    Cibulka,
)
MODELS = {model.name: model for model in _REGISTRY}


def model_named(name: str) -> type[Model]:
    if name.casefold() in MODELS:
        return MODELS[name.casefold()]
    nearest = difflib.get_close_matches(name.casefold(), MODELS, 1)
    hint = f"did you mean {nearest[0]}?" if nearest else f"use one of {', '.join(MODELS)}"
    raise InputError(f"unknown model {name!r}; {hint}")
