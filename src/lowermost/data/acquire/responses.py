"""Units of ground motion, and responses in stages, which are checked against their stated sensitivity."""

import copy
import math
import re
import warnings
from typing import Any

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.data.acquire.descriptions import Doubt, Response, defined
from lowermost.data.acquire.roots import UNITS_AT_ODDS, root_unit_doubt, shape_of
from lowermost.data.acquire.stages import INCOMPLETE, listed_band, root_unit, sound_stages
from lowermost.errors import RecordError

GAIN_TOLERANCE = 0.05  # as a fraction; evalresp warns from the same
GAIN_AT_ODDS = "stages and sensitivity disagree"

_UNITS, _ROOTS = ("M", "M/S", "M/S**2"), ("zeros", "poles")
_FLANK = 2.0  # factor by which the pre-filter's taper reaches beyond the band of the records
_METRES = {"": 1.0, "C": 1e-2, "M": 1e-3, "U": 1e-6, "N": 1e-9}
_SPELLINGS = {
    r"MET(ER|RE)S?": "M",
    r"SEC(OND)?S?": "S",
    r"NANO": "N",
    r"MICRO|Μ": "U",
    r"MILLI": "M",
    r"CENTI": "C",
    r"PER": "/",
    r"[\s()]": "",
}
_MOTION = re.compile(r"([CMUN]?)M(/S(\*\*2|\^2|2|/S)?)?")
_LEAST_SENSITIVITY = 1e4  # counts per SI unit: a smaller gain cannot include a digitiser


def motion_unit(text: str) -> tuple[float, int] | None:
    """Metres per unit and the order of the time derivative: (1e-9, 1) for nm/s. None if it is not ground motion."""
    plain = text.upper().split(" - ")[0]
    for spelling, short in _SPELLINGS.items():
        plain = re.sub(spelling, short, plain)
    match = _MOTION.fullmatch(plain)
    return match and (_METRES[match[1]], bool(match[2]) + bool(match[3]))


def same_gain(first: float, second: float) -> bool:
    """Whether two gains agree within `GAIN_TOLERANCE`."""
    return math.isclose(first, second, rel_tol=GAIN_TOLERANCE)


def _evalresp(response: Any, frequency: FloatArray, last_stage: int | None = None) -> ComplexArray:
    with warnings.catch_warnings(action="ignore"):
        values = response.get_evalresp_response_for_frequencies(
            frequency, output="DISP", end_stage=last_stage, hide_sensitivity_mismatch_warning=True
        )
    return np.asarray(values)


def _analogue_gain(response: Any, frequency: float) -> float:
    """The size of the response without the digital filters' shape, whose stop band may hold the `frequency`."""
    stages = response.response_stages
    analogue = [k for k, stage in enumerate(stages) if root_unit(stage) or listed_band(stage)]
    last = max(analogue, default=0)
    rest = math.prod(stage.stage_gain or 1.0 for stage in stages[last + 1 :])
    return float(abs(rest * _evalresp(response, np.array([frequency]), stages[last].stage_sequence_number)[0]))


def _has_digitiser(stages: list[Any]) -> bool:
    """Whether some stage after the sensor turns volts into counts, with a gain."""
    return any(
        str(stage.input_units).upper().startswith("V")
        and "COUNT" in str(stage.output_units).upper()
        and abs(stage.stage_gain or 1.0) != 1
        for stage in stages[1:]
    )


def _checked_gain(response: Any, metres: float, order: int) -> tuple[float, list[str], bool]:
    """The factor by which the stages are to be corrected, why, and whether the gain is then certain."""
    sensitivity, stages = response.instrument_sensitivity, response.response_stages
    if sensitivity is None or not defined(sensitivity.value):
        return 1.0, [], True
    own_metres, own_order = motion_unit(str(sensitivity.input_units)) or (metres, order)
    product = math.prod(stage.stage_gain or 1.0 for stage in stages) / metres
    stated, found, remarks = sensitivity.value / own_metres, abs(product), []
    sign = math.prod(math.copysign(1, getattr(stage, "normalization_factor", None) or 1) for stage in stages)
    if stated * product < 0 and stated * product * sign < 0:
        remarks.append("they differ in sign; the stages' polarity is used")
    if frequency := defined(sensitivity.frequency):
        unit = metres * (2 * np.pi * frequency) ** own_order
        found = float(abs(_evalresp(response, np.array([frequency]))[0])) / unit
        if not same_gain(found, abs(stated)):
            found = _analogue_gain(response, frequency) / unit
        # A sensitivity that is just the product of the gains holds at the sensor's frequency, whichever it names.
        own = defined(stages[0].stage_gain_frequency)
        if own and not same_gain(found, abs(stated)) and same_gain(abs(product), abs(stated)):
            found = _analogue_gain(response, own) / (metres * (2 * np.pi * own) ** order)
    if same_gain(found, abs(stated)) or not 0 < found < math.inf:
        return 1.0, remarks, True
    both = f"the stages give {found:.4g} and the sensitivity is {abs(stated):.4g}"
    if abs(stated) < _LEAST_SENSITIVITY <= found:
        return 1.0, [*remarks, f"{both}; the stages are used"], True
    if same_gain(abs(product), abs(stated)) or not _has_digitiser(stages):
        return abs(stated) / found, [*remarks, f"{both}; the sensitivity is used"], abs(stated) >= _LEAST_SENSITIVITY
    return 1.0, [*remarks, f"{both}; the stages are used, and the amplitude counts as unknown"], False


def _settled_order(response: Any, order: int, channel: str, doubts: list[Doubt]) -> tuple[int, bool]:
    """The derivative of displacement that the stages take, and whether that is certain.

    The first stage's unit, the sensitivity's unit and the roots each tell it. Two that agree overrule the third. A
    zero too many is taken out of the `response`.
    """
    stages, sensitivity = response.response_stages, response.instrument_sensitivity
    stated = (motion_unit(str(getattr(sensitivity, "input_units", ""))) or (1, None))[1]
    analogue = [(stage, unit) for stage in stages if (unit := root_unit(stage))]
    zeros, poles = ([root * unit for stage, unit in analogue for root in getattr(stage, key)] for key in _ROOTS)
    flat, slope = shape_of(zeros, poles, channel) or (None, 0)
    said = f"the first stage takes {_UNITS[order]}"
    if flat is None or flat == order + slope:
        # A sensitivity in another unit is no clash if its value is converted, and the stages' product then differs.
        product = abs(math.prod(stage.stage_gain for stage in stages))
        if stated in (None, order) or not same_gain(product, abs(sensitivity.value or 0)):
            return order, True
        outcome = (
            "the roots bear out the stage" if flat else "the stage is followed, and the amplitude counts as unknown"
        )
        doubts.append(Doubt(UNITS_AT_ODDS, f"{said}, and the sensitivity {_UNITS[stated]}; {outcome}"))
        return order, flat is not None
    if slope == 0 and stated == flat:
        doubts.append(Doubt(UNITS_AT_ODDS, f"{said}; the roots and the sensitivity say {_UNITS[flat]}, which is used"))
        return flat, True
    sensor, unit = analogue[0]
    if order == flat and slope == 1 and sensor.zeros.count(0) == 3:
        doubts.append(Doubt(UNITS_AT_ODDS, f"{said}, but has the three zeros of displacement; one is taken out"))
        sensor.zeros = [*(zero for zero in sensor.zeros if zero), 0j, 0j]
        s = 2j * np.pi * sensor.normalization_frequency / unit
        size = abs(np.prod(s - np.array(sensor.poles)) / np.prod(s - np.array(sensor.zeros)))
        sensor.normalization_factor = math.copysign(size, sensor.normalization_factor)
        return order, True
    doubts.append(unflat(said, flat))
    return order, False


def unflat(said: str, flat: int) -> Doubt:
    """The doubt about a sensor that, by what is `said` of its input, is not flat to the derivative `flat`."""
    return Doubt(
        UNITS_AT_ODDS,
        f"{said}, but then the roots are not flat in {_UNITS[flat]}, as such a sensor is; they are used, and the "
        "amplitude counts as unknown",
    )


def _require_evaluable(response: Any, frequency: float) -> None:
    """Name the first stage at which evalresp fails, whose own message speaks only of the format."""

    def fails(last_stage: int | None) -> bool:
        try:
            return not np.isfinite(_evalresp(response, np.array([frequency]), last_stage)).all()
        except Exception:  # evalresp fails in many ways on broken stages
            return True

    if fails(None):
        stage = next(stage for stage in response.response_stages if fails(stage.stage_sequence_number))
        kind = type(stage).__name__.removesuffix("ResponseStage") or "Gain"
        raise RecordError("bad response", f"stage {stage.stage_sequence_number} ({kind}) cannot be evaluated")


def staged_response(given: Any, channel: str = "") -> Response:
    """An ObsPy response with at least one stage, of the channel with this code.

    Where stages and sensitivity disagree, the sensitivity is used if the stages lack a digitiser, or if their own
    gains bear it out and only a normalisation is wrong. Otherwise either may be wrong, and the gain is not certain.
    """
    sensitivity, doubts = copy.copy(given.instrument_sensitivity), list[Doubt]()
    units = str(given.response_stages[0].input_units or getattr(sensitivity, "input_units", None))
    if (unit := motion_unit(units)) is None:
        raise RecordError("bad response", f"its input is {units.upper()}, not ground motion")
    usual = defined(getattr(sensitivity, "frequency", None)) or defined(given.response_stages[0].stage_gain_frequency)
    response = copy.copy(given)
    response.instrument_sensitivity = sensitivity
    stages = response.response_stages = sound_stages(given.response_stages, usual or 1.0, doubts)
    if sensitivity and not sensitivity.frequency and 0 in getattr(stages[0], "zeros", ()):
        sensitivity.frequency = stages[0].stage_gain_frequency
        doubts.append(Doubt(INCOMPLETE, f"the sensitivity is given at 0 Hz; {sensitivity.frequency:g} Hz is used"))
    bands = [band for stage in stages if (band := listed_band(stage))]
    if not bands and not any(getattr(stage, "poles", None) for stage in stages) and unit[1] == 1:
        doubts.append(Doubt("response without poles", "it is taken as flat in velocity"))
    order, settled = _settled_order(response, unit[1], channel, doubts)
    if doubt := root_unit_doubt(getattr(stages[0], "poles", ()), root_unit(stages[0]), channel):
        doubts.append(doubt)
        settled = False
    # ObsPy knows only some spellings of a unit, and takes the others as undefined.
    stages[0].input_units = _UNITS[order]
    _require_evaluable(response, usual or 1.0)
    factor, remarks, certain = _checked_gain(response, unit[0], order)

    if not defined(getattr(sensitivity, "value", None)):
        certain = all(defined(stage.stage_gain) for stage in given.response_stages)

    def evaluate(frequency: FloatArray) -> ComplexArray:
        for lowest, highest in bands:
            if frequency.min() < lowest / _FLANK or frequency.max() > highest * _FLANK:
                listed = f"it is listed only from {lowest:g} to {highest:g} Hz"
                raise RecordError("bad response", f"{listed}; narrow `records.band` to that")
        return _evalresp(response, frequency) * factor / unit[0]

    return Response(evaluate, (*doubts, *(Doubt(GAIN_AT_ODDS, remark) for remark in remarks)), certain and settled)
