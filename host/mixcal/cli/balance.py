"""The options that describe the air at the balance."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from cyclopts import Group, Parameter

from mixcal.formats.readings.keys import AirSettings
from mixcal.formats.settings import check_settings
from mixthermo.errors import InputError

_GROUP = Group("The air at the balance, to correct for buoyancy")


def _option(name: str, explanation: str) -> Any:
    return Parameter(name=name, help=explanation, group=_GROUP)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class AirOptions:
    T_K: Annotated[float | None, _option("--air-T-K", "Its temperature.")] = None
    p_kPa: Annotated[float | None, _option("--air-p-kPa", "Its pressure.")] = None
    humidity_percent: Annotated[
        float | None, _option("--humidity-percent", "Its relative humidity.")
    ] = None
    weights_g_cm3: Annotated[
        float | None, _option("--weights-g-cm3", "The weights' density: 8.0 (steel), 8.4 (brass).")
    ] = None

    def settings(self) -> AirSettings | None:
        given = {key: value for key, value in asdict(self).items() if value is not None}
        if not given:
            return None
        if None in (self.T_K, self.p_kPa, self.humidity_percent):
            raise InputError("give --air-T-K, --air-p-kPa and --humidity-percent together")
        return check_settings(given, AirSettings, "the air")


NO_AIR = AirOptions()
