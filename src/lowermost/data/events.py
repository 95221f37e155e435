"""Earthquakes, as every stage knows them."""

import math
import re
from dataclasses import dataclass

Moment = tuple[float, float, float, float, float, float]
MOMENT_ELEMENTS = ("Mrr", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp")


@dataclass(frozen=True)
class Event:
    """A centroid.

    Attributes:
        id: the event's name, fit to be a file name.
        time: centroid time in POSIX seconds.
        latitude, longitude, depth: geographic degrees, and km.
        half_duration: of the moment rate, in s.
        moment: `MOMENT_ELEMENTS` in N m, if known.
        magnitude: moment magnitude if the moment is known, else the catalogue's, if any.
        time_shift: s from the hypocentre's origin time to the centroid time.
    """

    id: str
    time: float
    latitude: float
    longitude: float
    depth: float
    half_duration: float = 0.0
    moment: Moment | None = None
    magnitude: float | None = None
    time_shift: float = 0.0


def event_id(name: str) -> str:
    """A name with all that is unsafe in a file name or a command replaced by underscores."""
    return re.sub(r"[^\w.+-]|^[.-]", "_", name.strip())[:100]


def moment_magnitude(moment: Moment) -> float:
    """Mw = (log₁₀ M₀ − 9.1) / 1.5, with M₀ = |M| / √2 in N m."""
    scalar = math.hypot(*moment, *moment[3:]) / math.sqrt(2)
    return (math.log10(scalar) - 9.1) / 1.5


def scaled_half_duration(magnitude: float) -> float:
    """Global CMT's half duration in s: 1.05e-8 M₀^(1/3), with M₀ in dyn cm (Ekström et al. 2012)."""
    return float(1.05e-8 * 10 ** ((1.5 * magnitude + 16.1) / 3))
