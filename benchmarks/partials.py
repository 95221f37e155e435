"""The partial derivatives of a waveform inversion of the size of Konishi et al. (2014), with and without R and Z.

    python benchmarks/partials.py [--events 35] [--threads 1]

Their events, 70 invented stations in Japan, 1,600 paths and 144 voxels, at 12.5 s. The first case is T and Vs. The
second has T and R about S and ScS, Z about P and PcP, and Vsh, Vsv and Vp. Times are CPU times.
"""

import argparse
import resource
import time
from functools import partial

import numpy as np
from measuring import report, timed
from threadpoolctl import threadpool_limits
from waveform_inversion import JAPAN, PREM, TABLE

from lowermost.dsm.scattering.born import RecordGeometry
from lowermost.dsm.scattering.timing import first_arrivals
from lowermost.dsm.solver.excitation import Source
from lowermost.earth import sphere
from lowermost.model.bases.voxels import Voxels
from lowermost.rays.tables import Rays
from lowermost.routes.waveform.data.windows import Windows
from lowermost.routes.waveform.partials import Partials

VOXELS, EDGES = Voxels(sphere.unit_vectors(7.5, 162.5), 322, 5, (6, 3)), PREM.cmb + np.arange(0.0, 401, 50)
ONSET, SAMPLES = 70, 280


def lay_out(events, components):
    """The records of the first `events` events, and their blank windows."""
    rng, places = np.random.default_rng(0), np.array(TABLE.split(), float).reshape(-1, 3)
    along = rng.uniform(0, 4, 70)
    stations = sphere.unit_vectors(*(np.interp(along, range(5), line) + rng.normal(0, 0.6, 70) for line in JAPAN))
    epicentres = sphere.unit_vectors(*places.T[:2])
    distance = sphere.distance(epicentres[:, None], stations)
    pairs = rng.permutation(np.argwhere((distance > 54) & (distance < 76)))[:1600]
    pairs = pairs[pairs[:, 0] < events]
    sources = [Source(depth, 2e18 * rng.standard_normal(6), 4.0, "boxcar") for depth in places[:, 2]]
    ends, letters = np.repeat(pairs, len(components), axis=0).T, np.tile(list(components), len(pairs))
    survey = RecordGeometry(sources, epicentres, stations, *ends, letters).take(np.arange(len(letters)))
    paths = survey.depths, sphere.distance(*survey.ends)
    origin = np.where(letters == "Z", first_arrivals(PREM, *paths), Rays(PREM).arrivals("S", *paths).time) - ONSET
    blank = np.zeros((len(survey), SAMPLES), np.float32)
    return survey, Windows(
        blank, blank, blank == 0, np.round(origin), ONSET, 1.0, (12.5, 200), (8, 200), 10, "velocity"
    )


def all_cells(partials):
    quadrature = partials.quadrature(PREM, VOXELS, EDGES)
    batches = partials.batches(PREM, quadrature)
    return sum(len(records) for batch in batches for records, _ in partials.cells(PREM, quadrature, batch))


def measure(name, events, threads, components, parameters):
    partials = Partials(*lay_out(events, components), threads, parameters)
    records, seconds = timed(partial(all_cells, partials), time.process_time)
    return {
        f"{name}_records": records,
        f"{name}_cells_seconds": seconds,
        f"{name}_shells_seconds": timed(lambda: list(partials.shells(PREM, EDGES)), time.process_time)[1],
        f"{name}_exact_seconds": timed(partial(partials.exact, PREM), time.process_time)[1],
        f"{name}_gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--events", type=int, default=35, help="how many of the events to take")
    parser.add_argument("--threads", type=int, default=1)
    given = parser.parse_args()
    with threadpool_limits(1):
        transverse = measure("transverse", given.events, given.threads, "T", ["vs"])
        report(**transverse, **measure("complete", given.events, given.threads, "RTZ", ["vsh", "vsv", "vp"]))


if __name__ == "__main__":
    main()
