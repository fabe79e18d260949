"""The simulated rig, with the operator and the pump calibrations that it comes with."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import field_validator

from mixcal.device import BoardSettings, Link, connected
from mixcal.formats.read import read_file
from mixcal.formats.settings import Settings, read_settings
from mixcal.rigs import PUMPS, Filling, Operator, Pump, Rig, ValvePosition, binary_of
from mixcal.rigs.bath import Bath, BathMemory, BathSettings, open_bath
from mixcal.rigs.settings import RigSettings
from mixcal_sim.apparatus import Apparatus
from mixcal_sim.board import Board, Wiring
from mixcal_sim.cable import Cable
from mixcal_sim.constants import Constants
from mixcal_sim.mixture import (
    Curve,
    Mixture,
    blend_curve,
    dilution_curve,
    shipped_curve,
    table_curve,
)
from mixcal_sim.settings import SimSettings as Physics
from mixcal_sim.settings import stream
from mixcal_sim.thermostat import PANELS, BathCable
from mixthermo.component import Component
from mixthermo.errors import InputError

RIG_NAME = "simulated"
SIMULATED_DOWNTIME_S = 60.0
"""What a simulated run takes to have passed before it is resumed."""
_WAIT_S = 0.02
"""Real time a second, so that a simulation does not race through days while a person thinks."""
_BALANCE_NOISE_G = 0.002
_BATH = {"driver": "lauda", "port": "simulated", "lowest_K": 200, "highest_K": 450}


class TruthTable(Settings):
    names: tuple[str, str]
    CAS: tuple[str | None, str | None]
    x1: tuple[float, ...]
    HE_J_mol: tuple[float, ...]
    T_K: float | None = None
    warmer: tuple["TruthTable", ...] = ()
    """The file's other isotherms."""

    def isotherms(self, A: Component, B: Component) -> tuple[tuple[float, Curve], ...]:
        tables = (self, *self.warmer) if self.warmer else ()
        return tuple((table.T_K or 0, table.curve(A, B)) for table in tables)

    def curve(self, A: Component, B: Component) -> Curve:
        """The table's first liquid is in pump A, unless the names say otherwise."""
        first, second = map(Component, self.names, self.CAS)
        swapped = (first.same_liquid(B) or second.same_liquid(A)) and not first.same_liquid(A)
        return table_curve([1 - x if swapped else x for x in self.x1], self.HE_J_mol)


class _SimFile(Physics):
    truth: str | None = None
    rig: RigSettings = RigSettings()

    @field_validator("rig", mode="before")
    @classmethod
    def _with_a_whole_bath(cls, rig: Any) -> Any:
        """No port or address of [rig.bath] is ever opened: its driver meets our own model."""
        if isinstance(rig, dict) and isinstance(bath := rig.get("bath"), dict):
            return rig | {"bath": _BATH | bath | {"port": _BATH["port"], "address": None}}
        return rig


class SimSettings(Physics):
    """SIM.toml with its truth read in, so that a run file alone can resume."""

    truth: TruthTable | None = None
    rig: RigSettings = RigSettings(name=RIG_NAME, bath=BathSettings.model_validate(_BATH))
    """What the host is told of the rig."""


def read_sim(path: Path | None) -> SimSettings:
    if path is None:
        return SimSettings()
    file = read_settings(path, _SimFile)
    truth = None if file.truth is None else _read_truth(path.parent / file.truth)
    return SimSettings.model_validate(dict(file) | {"truth": truth, "rig": _told(file)})


def open_simulated(
    settings: SimSettings, elapsed_s: float = 0.0, used_cm3: tuple[float, float] | None = None
) -> Rig:
    """A run resumed in a new process passes `elapsed_s` and `used_cm3`.

    It gets the same rig, newly booted, with the faults before that time behind it.
    """
    if used_cm3 is not None:
        settings = settings.model_copy(update={"used_cm3": used_cm3})
    stated = _stated(settings.rig)
    board = Board(Apparatus(settings, stated, round(elapsed_s)), _wiring(settings.rig.board))
    cable = Cable(board)

    def connect() -> Link:
        return connected(cable, settings.rig.board)

    operator = SimulatedOperator(board, settings.truth)
    memory = BathMemory()
    if settings.bath_K:
        memory.keep(settings.bath_K, settled=True)
    return Rig(
        settings.rig,
        connect,
        cable.sleep,
        cable.now,
        operator,
        stated.pumps,
        bath=_bath(settings.rig.bath, board.apparatus),
        bath_memory=memory,
        simulated=True,
    )


class SimulatedOperator(Operator):
    """Works the simulated bench. `board` leads to the true values: for tests and benchmarks."""

    confirms_prompts = True

    def __init__(self, board: Board, truth: TruthTable | None) -> None:
        self.board = board
        self._truth = truth
        self._syringes = dict(zip(PUMPS, board.apparatus.syringes, strict=True))
        self._weighed_cm3 = dict.fromkeys(PUMPS, 0.0)
        self._random = stream(board.apparatus.settings.seed, "balance")
        self._loaded: tuple[Filling, Filling] | None = None

    def load(self, A: Filling, B: Filling, T_K: float) -> None:
        if self._loaded != (A, B):
            mol_cm3 = (A.rho_g_cm3 / A.M_g_mol, B.rho_g_cm3 / B.M_g_mol)
            firsts = A.components[0], B.components[0]
            isotherms = self._truth.isotherms(*firsts) if self._truth else ()
            self.board.apparatus.load(Mixture(self._true_curve(A, B), mol_cm3, isotherms), T_K)
            self._loaded = A, B

    def set_bath(self, T_K: float) -> None:
        self.board.apparatus.thermostat.dial(T_K)

    def turn_valve(self, pump: Pump, position: ValvePosition) -> None:
        self._catch_up()
        self._syringes[pump].valve = position

    def block_inlet(self, pump: Pump | None) -> None:
        self._catch_up()
        for name, syringe in self._syringes.items():
            syringe.inlet_blocked = name == pump

    def weigh_g(self, pump: Pump, rho_g_cm3: float) -> float:
        self._catch_up()
        before_cm3 = self._weighed_cm3[pump]
        self._weighed_cm3[pump] = self._syringes[pump].delivered_cm3
        true_g = rho_g_cm3 * (self._weighed_cm3[pump] - before_cm3)
        return round(self._random.gauss(true_g, _BALANCE_NOISE_G), 4)

    def wait(self) -> None:
        time.sleep(_WAIT_S)

    def time_away_s(self, by_clock_s: float) -> float:
        return SIMULATED_DOWNTIME_S

    def _catch_up(self) -> None:
        for motor in self.board.motors:
            motor.catch_up()

    def _true_curve(self, A: Filling, B: Filling) -> Curve:
        if len(A.x) + len(B.x) > 2 and (binary := binary_of(A, B)):
            liquids, x1_A, x1_B = binary
            whole = self._truth.curve(*liquids) if self._truth else shipped_curve(*liquids)
            return dilution_curve(whole, x1_A, x1_B)
        if self._truth:
            return self._truth.curve(A.components[0], B.components[0])
        in_B = list(zip(B.components, B.x, strict=True))
        curves = [(x, blend_curve(part, in_B)) for part, x in zip(A.components, A.x, strict=True)]
        return curves[0][1] if len(curves) == 1 else lambda x1: sum(x * c(x1) for x, c in curves)


def _read_truth(path: Path) -> TruthTable:
    found = [
        isotherm
        for dataset in read_file(path).datasets
        if dataset.property == "HE_J_mol" and len(dataset.components) == 2
        for isotherm in dataset.isotherms()
    ]
    found.sort(key=lambda isotherm: float(isotherm.T_K[0]))
    mixtures = {frozenset(each.name for each in isotherm.components) for isotherm in found}
    if len(mixtures) != 1 or len({isotherm.T_K[0] for isotherm in found}) != len(found):
        raise InputError(
            f"{path}: the truth must be one isotherm of a binary's HE_J_mol, or one for each "
            f"temperature; found {len(found)}, of {len(mixtures)} mixtures"
        )
    coldest, *warmer = (
        TruthTable(
            names=tuple(each.name for each in isotherm.components),
            CAS=tuple(each.CAS for each in isotherm.components),
            x1=isotherm.x[:, 0].tolist(),
            HE_J_mol=isotherm.value.tolist(),
            T_K=isotherm.T_K[0],
        )
        for isotherm in found
    )
    return coldest.model_copy(update={"warmer": tuple(warmer)})


def _told(file: _SimFile) -> RigSettings:
    """The [rig] table. Where it is silent, the host is told the syringes' true size."""
    given = file.rig.model_dump(exclude_unset=True)
    pumps = {name: {"syringe_cm3": file.syringe_cm3} | given.get(name, {}) for name in PUMPS}
    return RigSettings.model_validate({"name": RIG_NAME, "bath": _BATH} | given | pumps)


def _bath(settings: BathSettings, apparatus: Apparatus) -> Bath | None:
    if settings.by_hand:
        return None
    panel = PANELS[settings.driver](apparatus.thermostat)
    return open_bath(settings, BathCable(panel, lambda: apparatus.suffers("bath_silent")))


def _stated(rig: RigSettings) -> Constants:
    stated = Constants(heater_ohm=rig.heater_ohm, shunt_ohm=rig.shunt_ohm)
    if rig.u_heater_ohm is not None:
        stated = replace(stated, u_heater=rig.u_heater_ohm / rig.heater_ohm)
    if rig.u_shunt_ohm is not None:
        stated = replace(stated, u_shunt=rig.u_shunt_ohm / rig.shunt_ohm)
    return stated


def _wiring(board: BoardSettings) -> Wiring:
    A, B = (pump.encoder_counts_per_turn / pump.pulses_per_turn for pump in board.pumps)
    bath_ohm = board.bath_reference_ohm if board.bath_probe else None
    return Wiring(board.adc_gain * board.amplifier_gain, bath_ohm, (A, B))
