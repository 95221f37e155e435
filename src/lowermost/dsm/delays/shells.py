"""The correlation delay that whole shells give a transverse pulse: the exact depth profile of its kernel."""

from collections.abc import Sequence

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.dsm.delays.mantle import HIGHEST, PulsePath, delay_measurement, sh_moment
from lowermost.dsm.scattering.born import RecordGeometry
from lowermost.dsm.scattering.shells import shell_spectra, toroidal_spectra
from lowermost.dsm.solver.excitation import Source
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.spectrum import Frequencies
from lowermost.earth import sphere
from lowermost.earth.radial import RadialModel

_ELEMENTS, _UNIT = [3, 5], 1e18  # Mrt and Mtp, which radiate SH to the east, and their size in N m


def shell_delays(
    model: RadialModel, depths: Sequence[float], paths: Sequence[PulsePath], edges: FloatArray, periods: FloatArray
) -> FloatArray:
    """Return the delay (path, period, shell) in s for +1% of Vs in each shell between the radii `edges` in km.

    It is measured as in `dsm.delays`, for sources at `depths` km and pulses of the dominant `periods` in s.
    """
    frequencies = Frequencies.covering(
        HIGHEST / periods.min(), max(path.time for path in paths) + 10 * periods.max(), 1e-4
    )
    sources = [Source(depth, moment) for depth in depths for moment in _UNIT * np.eye(6)[_ELEMENTS]]
    distances, station = np.unique([path.distance for path in paths], return_inverse=True)
    geometry = RecordGeometry(
        sources,
        np.tile(sphere.spherical_vectors(0.0, 0.0), (len(sources), 1)),
        sphere.spherical_vectors(0 * distances, distances),
        np.array([2 * path.source + moment for path in paths for moment in range(2)]),
        np.repeat(station, 2),
    )
    discretisation, step = Discretisation(model), geometry.moment_spectra(frequencies.omega)
    direct = (toroidal_spectra(discretisation, frequencies, geometry) / step).reshape(len(paths), 2, -1)
    changes = shell_spectra(discretisation, frequencies, geometry, edges) / step[:, None]
    delays = np.empty((len(paths), len(periods), len(edges) - 1))
    for index, path in enumerate(paths):
        mixture = sh_moment(path)[_ELEMENTS] / _UNIT
        pulse, change = mixture @ direct[index], np.tensordot(mixture, changes[2 * index : 2 * index + 2], 1)
        for place, period in enumerate(periods):
            delays[index, place] = (change @ delay_measurement(pulse, frequencies, frequencies, path.time, period)).real
    return delays
