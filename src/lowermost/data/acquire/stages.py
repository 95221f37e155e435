"""The stages of an ObsPy response, mended where they are unphysical or where evalresp would refuse them."""

import copy
import math
from typing import Any

import numpy as np
from obspy.core.inventory import response as obspy_stages

from lowermost.data.acquire.descriptions import Doubt, defined
from lowermost.data.acquire.roots import UNPHYSICAL, physical_roots
from lowermost.errors import RecordError

INCOMPLETE = "faulty stage"
_DECIMATION = tuple(f"decimation_{name}" for name in ("input_sample_rate", "factor", "offset", "delay", "correction"))
_FEWEST_LISTED = 4  # frequencies, through which ObsPy lays a cubic spline


def root_unit(stage: Any) -> float | None:
    """The unit of an analogue stage's poles and zeros, in rad/s. None for other stages."""
    kind = getattr(stage, "pz_transfer_function_type", "")
    return (2 * math.pi if "HERTZ" in kind else 1.0) if "LAPLACE" in kind else None


def listed_band(stage: Any) -> tuple[float, float] | None:
    """The lowest and highest frequency of a stage that lists its amplitudes and phases, in Hz."""
    listed = getattr(stage, "response_list_elements", None)
    return (float(listed[0].frequency), float(listed[-1].frequency)) if listed else None


def _common(stage: Any) -> tuple[Any, ...]:
    return (
        stage.stage_sequence_number,
        stage.stage_gain,
        stage.stage_gain_frequency,
        stage.input_units,
        stage.output_units,
    )


def _from_polynomials(stage: Any) -> Any:
    """An analogue stage that is given as polynomials in rising powers of s, which evalresp would take as digital."""
    top, bottom = (np.trim_zeros(np.array(part or [1], float), "b") for part in (stage.numerator, stage.denominator))
    kind, zeros, poles = stage.cf_transfer_function_type, np.roots(top[::-1]), np.roots(bottom[::-1])
    laplace = "LAPLACE (HERTZ)" if "HERTZ" in kind else "LAPLACE (RADIANS/SECOND)"
    return obspy_stages.PolesZerosResponseStage(
        *_common(stage), laplace, stage.stage_gain_frequency, list(zeros), list(poles), top[-1] / bottom[-1]
    )


def _analogue(stage: Any, usual: float, faults: list[str], doubts: list[Doubt]) -> Any:
    stage.zeros, stage.poles = physical_roots(stage.zeros, stage.poles, root_unit(stage) or 1.0, doubts)
    frequency = defined(stage.normalization_frequency) or defined(stage.stage_gain_frequency) or usual
    if 0 in stage.zeros and not (stage.stage_gain_frequency and stage.normalization_frequency):
        faults.append(f"it is scaled at 0 Hz, where it passes nothing; {frequency:g} Hz is used")
        stage.stage_gain_frequency = stage.stage_gain_frequency or frequency
        stage.normalization_frequency = frequency
    if not defined(stage.normalization_factor):
        faults.append("it has no A0, which is computed from its roots")
        s = 2j * np.pi * frequency / (root_unit(stage) or 1.0)
        stage.normalization_factor = abs(np.prod(s - np.array(stage.poles)) / np.prod(s - np.array(stage.zeros)))
        stage.normalization_frequency = frequency
    return stage


def _digital(stage: Any, rate: float | None, faults: list[str]) -> Any:
    """A filter's stage. A finite one that cannot be evaluated counts as its gain, since it is flat at long periods."""
    taps = stage.coefficients if hasattr(stage, "symmetry") else stage.numerator
    recursive, timed = bool(getattr(stage, "denominator", None)), all(getattr(stage, key) for key in _DECIMATION[:2])
    if taps and not any(taps):
        faults.append("all its coefficients are 0; only its gain is used")
    elif timed or (recursive and rate):
        if not timed or any(getattr(stage, key) is None for key in _DECIMATION):
            faults.append("its decimation is not whole; a missing delay is taken as 0, and a rate as that before it")
        values = (stage.decimation_input_sample_rate or rate, stage.decimation_factor or 1, 0, 0.0, 0.0)
        for key, value in zip(_DECIMATION, values, strict=True):
            setattr(stage, key, getattr(stage, key) or value)
        return stage
    elif recursive:
        raise RecordError("bad response", "it is a recursive filter without a sampling rate")
    else:
        faults.append("it has no sampling rate; only its gain is used")
    return obspy_stages.ResponseStage(*_common(stage))


def _listed(stage: Any) -> Any:
    """A list of amplitudes and phases, made fit for a spline: in order, once each, and without jumps of 360°."""
    rows = {float(item.frequency): (item.amplitude, item.phase) for item in stage.response_list_elements}
    if len(rows) < _FEWEST_LISTED:
        raise RecordError("bad response", f"it lists only {len(rows)} frequencies")
    frequency = sorted(rows)
    amplitude, phase = np.array([rows[key] for key in frequency], float).T
    if amplitude[0] < amplitude.max() / 10 and np.abs(phase).max() <= 2 * np.pi:
        raise RecordError("bad response", "its listed phases are too small for its amplitudes: they must be in degrees")
    stage.response_list_elements = [
        obspy_stages.ResponseListElement(*row, 0) for row in zip(frequency, amplitude, strict=True)
    ]
    for item, angle in zip(stage.response_list_elements, np.unwrap(phase, period=360), strict=True):
        item._phase = angle  # its setter allows only one turn
    return stage


def _quantity(units: Any) -> str:
    name = str(units or "").upper()
    return "counts" if "COUNT" in name else "volts" if name.startswith("V") else ""


def _mended(stage: Any, before: list[Any], usual: float, faults: list[str], doubts: list[Doubt]) -> Any:
    if not defined(stage.stage_gain):
        faults.append("it has no gain; 1 is used")
        stage.stage_gain = 1.0
    if stage.stage_gain_frequency is None:
        stage.stage_gain_frequency = getattr(stage, "normalization_frequency", None) or usual
    if before:
        given, passed = stage.input_units, before[-1].output_units
        if len({_quantity(given), _quantity(passed)} - {""}) > 1:
            faults.append(f"it takes {given}, but the stage before gives {passed}; the gains are used as they are")
        stage.input_units, stage.output_units = passed, stage.output_units or passed
    elif not stage.output_units:
        stage.output_units = "V"
    if "ANALOG" in getattr(stage, "cf_transfer_function_type", ""):
        stage = _from_polynomials(stage)
    if root_unit(stage):
        return _analogue(stage, usual, faults, doubts)
    if hasattr(stage, "response_list_elements"):
        return _listed(stage)
    if hasattr(stage, "symmetry") or hasattr(stage, "numerator"):
        timed = [item for item in before if item.decimation_input_sample_rate and item.decimation_factor]
        rate = timed[-1].decimation_input_sample_rate / timed[-1].decimation_factor if timed else None
        return _digital(stage, rate, faults)
    return stage


def sound_stages(given: list[Any], usual: float, doubts: list[Doubt]) -> list[Any]:
    """Copies of the stages that evalresp can take. `usual` is a frequency in the pass band; `doubts` is added to."""
    stages: list[Any] = []
    for index, stage in enumerate(given):
        name, faults = f"stage {stage.stage_sequence_number}", list[str]()
        if index and stage == given[index - 1]:
            doubts.append(Doubt(UNPHYSICAL, f"{name} is listed twice; it counts once"))
            continue
        try:
            stages.append(_mended(copy.copy(stage), stages, usual, faults, doubts))
        except RecordError as error:
            raise RecordError(error.reason, f"{name}: {error.detail}") from None
        stages[-1].stage_sequence_number = len(stages)
        doubts += [Doubt(INCOMPLETE, f"{name}: {fault}") for fault in faults]
    return stages
