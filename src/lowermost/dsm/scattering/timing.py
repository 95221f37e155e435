"""When complete scattered waves can first arrive, and the frequencies that keep them from wrapping into a window.

A damped series of the period P shows at the time t also what arrives at t + P, weakened, and what arrives at t − P,
magnified by as much. So the period must reach from before the first P wave to the last time that is needed, even for a
window about S.
"""

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.dsm.scattering.born import LEAD, RecordGeometry
from lowermost.dsm.solver.spectrum import USABLE, Frequencies
from lowermost.earth import sphere
from lowermost.earth.radial import RadialModel

COMPLETE_WRAPAROUND = 3e-5  # scattered S wraps into windows about P, where it is far the stronger
_DYNAMIC_RANGE = 10.0  # e-foldings of damping that single precision can bear between the first field and the last time
_NODES = 300  # in radius and in ray parameter


def first_arrivals(model: RadialModel, depths: FloatArray, distances: FloatArray) -> FloatArray:
    """Return the time in s of the first P or Pdiff, to a few s, for sources at `depths` km and `distances` degrees.

    It is the least of pΔ + τ(p) over the rays that leave the source downward.
    """
    edges = np.linspace(model.cmb, model.radius, _NODES + 1)
    radii = (edges[1:] + edges[:-1]) / 2
    eta = radii / np.maximum(model.evaluate("vpv", radii), model.evaluate("vph", radii))
    slowness = np.linspace(eta.min(), eta.max(), _NODES)
    tau = np.cumsum(np.sqrt(np.maximum(eta[:, None] ** 2 - slowness**2, 0)) * np.diff(np.log(edges))[:, None], axis=0)
    source = np.clip(np.searchsorted(edges, model.radius - depths) - 1, 0, _NODES - 1)
    times = np.radians(distances)[:, None] * slowness + tau[-1] + tau[source]
    return np.asarray(np.where(slowness <= eta[source, None], times, np.inf).min(axis=1))


def onsets(model: RadialModel, geometry: RecordGeometry) -> FloatArray:
    """Return for each record a time in s after the centroid time before which nothing arrives."""
    durations = np.array([source.half_duration for source in geometry.sources])[geometry.source_index]
    return np.asarray(first_arrivals(model, geometry.depths, sphere.distance(*geometry.ends)) - LEAD - durations)


def complete_frequencies(
    model: RadialModel, highest: float, first: FloatArray, last: FloatArray, top: float
) -> Frequencies:
    """Frequencies for complete scattered waves up to `highest` Hz.

    Args:
        first, last: per record, in s: a time before anything arrives, and the last one that is needed.
        top: the highest radius of a scatterer in km. The P wave from there to a station right above is damped least:
            it sets the rounding error, which limits the damping.
    """
    earliest = max(2 * (model.radius - top) - 700, 0) / 13.0
    period = -np.log(COMPLETE_WRAPAROUND) * (last.max() - earliest) / _DYNAMIC_RANGE
    return Frequencies.covering(highest, float(max((last - first).max(), USABLE * period, 400.0)), COMPLETE_WRAPAROUND)
