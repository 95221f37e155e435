"""The correlation delay that each scatterer gives SKS or SKKS on R, from the complete wavefields.

The measurement and the geometry are those of `delays`.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.dsm.delays.mantle import HIGHEST, PulsePath, measurements
from lowermost.dsm.scattering.born import LEAD, frames_of, moment_patterns
from lowermost.dsm.scattering.complete_contraction import Links, Scatterers, contract_complete
from lowermost.dsm.scattering.complete_strain import TabulatedSource, strain_tables
from lowermost.dsm.scattering.perturbations import modulus_changes
from lowermost.dsm.scattering.strain import DistanceGrid, hull, table_origins, to_slots
from lowermost.dsm.scattering.timing import complete_frequencies, first_arrivals
from lowermost.dsm.solver.blocks import blocks
from lowermost.dsm.solver.excitation import METRES
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.earth.radial import RadialModel
from lowermost.rays.radiation import compressional_radiation, shear_radiation

_IN_PLANE = 1e18 * np.array([[1.0, 1, 1, 0, 0, 0], [0, 0, 0, 0, 1, 0], [0, -1, 1, 0, 0, 0]])  # N m; each radiates no SH
_EASTWARD = Links(np.array([0]), np.array([0]), np.array([1]), np.array([[0, 1, 0]], np.float32))


def _sv_moment(model: RadialModel, depth: float, dip: float) -> FloatArray:
    """Return a tensor in N m that radiates SV to the east, but no S and no P upward with the slowness of S at `dip`.

    So it has no depth phases of that slowness. Its part of azimuthal order 0 is isotropic.
    """
    vp, vs = (float(model.evaluate(name, model.radius - depth)) for name in ("vp", "vs"))
    steeper = np.degrees(np.arcsin(min(np.sin(np.radians(dip)) * vp / vs, 1.0)))
    shares = np.cross(
        shear_radiation(_IN_PLANE, 180 - dip, 90)[0], compressional_radiation(_IN_PLANE, 180 - steeper, 90)
    )
    return np.asarray(shares / np.linalg.norm(shares) @ _IN_PLANE)


def core_delay_densities(
    model: RadialModel, depths: Sequence[float], paths: Sequence[PulsePath], radii: FloatArray, periods: FloatArray
) -> Iterator[list[FloatArray]]:
    """As `delays.delay_densities`, for pulses of SV that are measured on R."""
    discretisation, own_depths = Discretisation(model), np.take(depths, [path.source for path in paths])
    first = first_arrivals(model, own_depths, np.array([path.distance for path in paths])) - LEAD - periods.max()
    last = np.array([path.time for path in paths]) + 2 * periods.max()
    frequencies = complete_frequencies(model, HIGHEST / periods.min(), first, last, radii.max())
    tensors = np.array([_sv_moment(model, depth, path.dip) for depth, path in zip(own_depths, paths, strict=True)])
    coefficients = measurements(discretisation, frequencies, depths, paths, periods, tensors, "R")
    moments = np.c_[tensors[:, 0] * METRES, moment_patterns(tensors)]

    grid, sources = (
        DistanceGrid.resolving(model, frequencies, radii),
        [TabulatedSource(depth, 1, 1) for depth in depths],
    )
    ends, frames = [path.frames for path in paths], [frames_of(path.points) for path in paths]
    span = hull([grid.span(end[:, 0], path.points) for end, path in zip(ends, paths, strict=True)])
    spans = [span] * (len(sources) + 1)
    origins = table_origins(spans)
    densities = [np.zeros((len(radii), len(path.points), len(periods)), np.float32) for path in paths]
    for block in blocks(discretisation, frequencies):
        changes = to_slots(modulus_changes(model, discretisation.clear(radii), block.omega, ["vs"]))
        probes = [to_slots(np.conj(own[:, block.span])).T for own in coefficients]
        for index, tables in strain_tables(block, grid, radii, sources, spans):
            for i, path in enumerate(paths):
                count = len(path.points)
                points = Scatterers(
                    frames[i], np.arange(count), np.full((count, 1, 1), -0.01, np.float32), changes[index]
                )
                out = np.zeros((count, 1, 1, changes.shape[-1]), np.float32)
                survey = origins[[path.source, -1]], (grid.step, grid.entries), ends[i], moments[i : i + 1], _EASTWARD
                contract_complete(tables, *survey, points, out)
                densities[i][index] += out[:, 0, 0] @ probes[i]
    return ([density[index] for density in densities] for index in range(len(radii)))
