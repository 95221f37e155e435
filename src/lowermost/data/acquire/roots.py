"""The poles and zeros of an analogue stage, checked against what a real instrument can have."""

from collections.abc import Sequence

import numpy as np

from lowermost.data.acquire.descriptions import Doubt
from lowermost.errors import RecordError

UNPHYSICAL, UNITS_AT_ODDS = "unphysical response", "units disagree"
_LONGEST_CORNER, _USUAL_CORNERS = 450.0, (120.0, 360.0)  # s, of seismometers
_ROUNDING = 0.02  # of a root's size, by which its conjugate may be misprinted
_PASS_BAND = 2 * np.pi * np.array([0.1, 0.5])  # rad/s, over which broadband sensors are flat


def _shown(root: complex) -> str:
    return f"{root.real:.4g}{root.imag:+.4g}i"


def _paired(roots: list[complex], noun: str, doubts: list[Doubt]) -> list[complex]:
    """Roots that are real or in conjugate pairs, as those of a real filter are. One listed twice stands for a pair."""
    lone = [k for k, root in enumerate(roots) if abs(root.imag) > _ROUNDING / 2 * abs(root)]
    for repeated in (False, True):
        for k in list(lone):
            wanted = roots[k] if repeated else roots[k].conjugate()
            gaps = {other: abs(roots[other] - wanted) for other in lone if other != k}
            if k not in lone or not gaps or min(gaps.values()) > _ROUNDING * abs(wanted):
                continue
            partner = min(gaps, key=gaps.__getitem__)
            lone = [other for other in lone if other not in (k, partner)]
            if repeated:
                doubts.append(Doubt(UNPHYSICAL, f"the {noun} {_shown(wanted)} is listed twice; one is conjugated"))
                roots[partner] = roots[partner].conjugate()
    if lone:
        raise RecordError("bad response", f"the {noun} {_shown(roots[lone[0]])} has no conjugate")
    return roots


def physical_roots(
    zeros: Sequence[complex], poles: Sequence[complex], unit: float, doubts: list[Doubt]
) -> tuple[list[complex], list[complex]]:
    """The zeros and poles, in `unit` rad/s, with slips of sign mended. `doubts` is added to.

    A stable filter has its poles in the left half-plane, and mirroring one there leaves the amplitudes as they are.
    """
    unstable = [complex(pole) for pole in poles if pole.real > 0]
    if undamped := [pole for pole in poles if pole.real == 0 and pole.imag]:
        raise RecordError("bad response", f"the pole {_shown(undamped[0])} is undamped")
    # Mirroring a real pole above the band turns the sign within it, which the constant may or may not allow for.
    if sum(pole.real * unit > _PASS_BAND[0] and not pole.imag for pole in unstable) % 2:
        pole = max(unstable, key=lambda pole: pole.real * (not pole.imag))
        raise RecordError("bad response", f"the pole {_shown(pole)} is unstable, and leaves the polarity unknown")
    if unstable:
        doubts.append(Doubt(UNPHYSICAL, f"the pole {_shown(unstable[0])} is unstable; its real part is made negative"))
    stable = [complex(-abs(pole.real), pole.imag) for pole in poles]
    return _paired([complex(zero) for zero in zeros], "zero", doubts), _paired(stable, "pole", doubts)


def root_unit_doubt(poles: Sequence[complex], unit: float | None, channel: str) -> Doubt | None:
    """A doubt if a seismometer's poles, said to be in `unit` rad/s, seem to be in the other of Hz and rad/s."""
    paired = [abs(pole) for pole in poles if pole.imag]
    if not unit or not paired or channel[-2:-1] != "H":
        return None
    corner = 2 * np.pi / (unit * min(paired))
    if not (corner > _LONGEST_CORNER if unit == 1 else np.isclose(unit * corner, _USUAL_CORNERS, rtol=0.015).any()):
        return None
    said, other = ("rad/s", "Hz") if unit == 1 else ("Hz", "rad/s")
    return Doubt(
        UNITS_AT_ODDS,
        f"its poles, in {said}, put the corner at {corner:.3g} s, which suggests {other}; they are used, and the "
        "amplitude counts as unknown",
    )


def shape_of(zeros: Sequence[complex], poles: Sequence[complex], channel: str) -> tuple[int, int] | None:
    """For a sensor whose kind is plain: the derivative of displacement that it is flat to, and the slope of its roots.

    The roots are in rad/s, and the slope is that of log amplitude against log frequency within the pass band. A
    broadband seismometer is known by its code and its two or three long-period poles, and an accelerometer by its code.
    """
    below = [[int(np.sum(np.abs(roots) < edge)) for edge in _PASS_BAND] for roots in (zeros, poles)]
    slopes, kind = set(np.subtract(below[0], below[1]).tolist()), channel[-2:-1]
    if len(slopes) > 1 or not len(poles):
        return None
    if kind == "H" and below[1][0] in (2, 3):
        return 1, slopes.pop()
    return (2, slopes.pop()) if kind == "N" and below[1][0] < 2 else None
