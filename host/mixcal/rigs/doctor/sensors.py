"""The ADC, the bath probe and the heater."""

from collections.abc import Iterable, Iterator
from statistics import fmean

import numpy as np

from mixcal.device import Flag, Link, Sample
from mixcal.rigs.doctor.findings import Finding, failed, listen, passed, skipped
from mixcal.rigs.settings import RigSettings

_QUIET_S = 20
_HEAT_S = 20
_MOST_NOISE_V = 200e-9  # about 0.1 J/mol in one sample, at the usual flow
_BATH_RANGE_K = (253.0, 373.0)
_MOST_LEAK_A = 0.1e-3
_CURRENT_RANGE_A = (1e-3, 50e-3)
# A sound cell gives 1/16 V/W in the end, and over a tenth of that in 20 s.
_LEAST_RESPONSE_V_W = 0.002

_ADC_TROUBLE = {
    Flag.ADC_MISSING: "it does not answer; check its 3.3 V and 5 V, and CS, SCK, MOSI and MISO",
    Flag.ADC_RESET: "it lost its settings; check its supplies, and that PWDN stays high",
    Flag.THERMOPILE_OPEN: "the thermopile's circuit is open; check its leads to AIN0 and AIN1",
    Flag.ADC_CRC: "results arrive damaged; shorten the SPI wires, and keep them from the motors'",
    Flag.ADC_ALARM: "an input is out of range; check that AIN1 is joined to AINCOM, and adc_gain",
}


def check_sensors(link: Link, settings: RigSettings) -> Iterator[Finding]:
    quiet = listen(link, _QUIET_S + 1)[1:]  # the first may have begun before the board was ready
    adc = _check_adc(quiet)
    yield adc
    if any(sample.flags & Flag.ADC_MISSING for sample in quiet):
        yield skipped("bath probe", "it needs the ADC")
        yield skipped("heater", "it needs the ADC")
        return
    yield _check_bath(quiet, settings)
    link.set_heater(True)
    heated = listen(link, min(_HEAT_S, settings.board.heater_max_s))
    link.set_heater(False)
    yield _check_heater(quiet, heated, settings)


def _check_adc(samples: list[Sample]) -> Finding:
    for flag, trouble in _ADC_TROUBLE.items():
        if any(sample.flags & flag for sample in samples):
            return failed("ADC", trouble)
    volts = _present(sample.thermopile_V for sample in samples)
    if len(volts) < len(samples) or len(set(volts)) == 1:
        return failed("ADC", "readings are missing or never change; check the ADC's supplies")
    # Second differences take out drift; each holds the variance of 1 + 4 + 1 samples.
    noise_V = float(np.std(np.diff(volts, 2)) / np.sqrt(6))
    detail = f"noise {1e9 * noise_V:.0f} nV rms at {1e6 * fmean(volts):.2f} µV"
    if noise_V > _MOST_NOISE_V:
        return failed(
            "ADC",
            f"{detail}, above {1e9 * _MOST_NOISE_V:.0f} nV; check the leads' shield, and try again "
            "with AIN0 joined to AIN1: if it is still noisy, give the ADC a cleaner 5 V",
        )
    return passed("ADC", detail)


def _check_bath(samples: list[Sample], settings: RigSettings) -> Finding:
    if not settings.board.bath_probe:
        return skipped("bath probe", "the rig file says that there is none")
    kelvins = _present(sample.bath_K for sample in samples)
    if len(kelvins) < len(samples) / 2:
        return failed(
            "bath probe",
            "no reading; check its four wires and the reference resistor, or set "
            "bath_probe = false",
        )
    detail = f"{fmean(kelvins):.3f} K, varying by {1000 * np.ptp(kelvins):.0f} mK"
    if not _BATH_RANGE_K[0] < fmean(kelvins) < _BATH_RANGE_K[1]:
        return failed("bath probe", f"{detail}; check that it is a Pt100, and bath_reference_ohm")
    return passed("bath probe", detail)


def _check_heater(quiet: list[Sample], heated: list[Sample], settings: RigSettings) -> Finding:
    shunt_V = [_present(sample.shunt_V for sample in part) for part in (quiet, heated[1:])]
    if not all(shunt_V):
        return failed("heater", "the shunt gives no reading; check its leads to AIN2 and AIN3")
    off_A, on_A = (abs(fmean(volts)) / settings.shunt_ohm for volts in shunt_V)
    if off_A > _MOST_LEAK_A:
        return failed(
            "heater",
            f"{1000 * off_A:.2f} mA flow while it is off; check heater_active_high and its switch",
        )
    detail = f"{1000 * on_A:.2f} mA"
    if not _CURRENT_RANGE_A[0] < on_A < _CURRENT_RANGE_A[1]:
        return failed(
            "heater",
            f"{detail} flow while it is on; check its supply, switch and leads, and shunt_ohm",
        )
    rise_V = _rise_V(quiet, heated[-1])
    if rise_V is None:
        return skipped("heater", f"{detail}; its effect cannot be seen without the thermopile")
    detail += f" moved the thermopile by {1e6 * rise_V:+.1f} µV in {len(heated)} s"
    if abs(rise_V) < _LEAST_RESPONSE_V_W * on_A**2 * settings.heater_ohm:
        return failed(
            "heater",
            f"{detail}, too little; check that heater and thermopile are those of one cell, that "
            "neither is shorted, and amplifier_gain",
        )
    return passed("heater", detail)


def _rise_V(quiet: list[Sample], last: Sample) -> float | None:
    """Above the drift of the quiet samples."""
    before = [(s.time_s, s.thermopile_V) for s in quiet if s.thermopile_V is not None]
    if len(before) < 2 or last.thermopile_V is None:
        return None
    times_s, volts = np.array(before).T
    return last.thermopile_V - float(np.polyval(np.polyfit(times_s, volts, 1), last.time_s))


def _present(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]
