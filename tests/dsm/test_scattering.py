import numpy as np
from peer_files import misfit

from lowermost.dsm.scattering.anomalies import scattered_seismograms
from lowermost.dsm.scattering.born import RecordGeometry
from lowermost.dsm.solver.excitation import Source
from lowermost.dsm.solver.seismograms import seismograms
from lowermost.earth import sphere

SOURCE = Source(450, 1e18 * np.array([-1.1, 0.3, 0.8, 0.6, -1.4, 0.8]), 14, "gaussian")
TIME = np.arange(0, 1700.0, 2)


def survey(distance, azimuth):
    epicentre, count = sphere.unit_vectors([-20.0], [170.0]), len(distance)
    stations = sphere.travel(epicentre, np.array(azimuth), np.array(distance))
    return RecordGeometry([SOURCE], epicentre, stations, np.zeros(count, int), np.arange(count))


def test_a_uniform_shell_scatters_what_the_exact_solver_gives(prem, prem_rays):
    distance, azimuth, edges = [62.0, 78, 105], [20.0, 140, 290], prem.cmb + np.array([0, 200])
    born = scattered_seismograms(prem, survey(distance, azimuth), lambda points, radius: 0.2, edges, TIME, 15)
    faster, slower = (
        seismograms(prem.perturbed(edges, [step]), SOURCE, distance, azimuth, 15, TIME[-1], 2, parts=["toroidal"])[1]
        for step in (0.002, -0.002)
    )
    s, scs = (prem_rays.arrivals(phase, 450, distance).time[:, None] for phase in ("S", "ScS"))
    window = (s - 40 < TIME) & (np.fmax(s, scs) + 50 > TIME)
    assert misfit(born * window, (faster - slower)[:, 1] / 2 * window, 1).max() < 0.02


def test_only_the_path_above_a_body_senses_it(prem):
    paths = survey([70.0, 70.0], [20.0, 200.0])
    centre = sphere.midpoint(*paths.ends)[0]

    def body(points, radius):
        return 2 * np.exp(-((sphere.distance(points, centre) / 8) ** 2))

    above, away = np.abs(scattered_seismograms(prem, paths, body, prem.cmb + np.array([0, 200]), TIME, 15)).max(axis=1)
    assert away < 0.01 * above
