"""Partials of R, T and Z for every parameter, in windows about S and about P."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from peer_files import misfit

from lowermost.dsm.scattering.born import RecordGeometry
from lowermost.dsm.scattering.timing import first_arrivals
from lowermost.dsm.solver.excitation import Source
from lowermost.earth import sphere
from lowermost.earth.radial import CHANGEABLE
from lowermost.inverse.operators import dot_test
from lowermost.model.bases.voxels import Voxels
from lowermost.routes.waveform.data.windows import Windows
from lowermost.routes.waveform.partials import Partials, voxel_quadrature

BAND, INTERVAL, MARGIN = (40, 200), 2.0, 50
SOURCE = Source(500, 1e18 * np.array([-1.1, 0.3, 0.8, 0.6, -1.4, 0.8]), 7.5)
DISTANCES, AZIMUTHS = np.array([45.0, 62, 78, 95, 110]), np.array([20.0, 140, 200, 290, 340])
EPICENTRE = sphere.unit_vectors([-20.0], [-60.0])
STATIONS = sphere.travel(EPICENTRE, AZIMUTHS, DISTANCES)
STATION, COMPONENT, ABOUT_P = np.tile(np.arange(5), 5), np.repeat(list("RTZRZ"), 5), np.arange(25) >= 15
SURVEY = RecordGeometry([SOURCE], EPICENTRE, STATIONS, 0 * STATION, STATION, COMPONENT)
GLOBE = Voxels(sphere.unit_vectors(8.0, 161.0), 30, 10, (36, 18))
REGION = Voxels(sphere.midpoint(EPICENTRE[0], STATIONS[2]), 200, 10, (3, 2))


@pytest.fixture(scope="module")
def windows(prem, prem_rays):
    """From before S or SKS to after ScS or Sdiff, and from before P to after PcP or Pdiff."""
    s, scs, sks = (prem_rays.arrivals(name, SOURCE.depth, DISTANCES).time[STATION] for name in ("S", "ScS", "SKS"))
    p = first_arrivals(prem, SURVEY.depths, DISTANCES[STATION])
    start, end = np.where(ABOUT_P, p, np.fmin(s, sks)) - 20, np.where(ABOUT_P, p + 130, np.fmax(s, scs) + 35)
    origin = INTERVAL * np.round((start - MARGIN) / INTERVAL)
    clock = origin[:, None] + np.arange(0, (end - origin).max() + MARGIN, INTERVAL)
    inside = (clock > start[:, None]) & (clock < end[:, None])
    return Windows(0 * clock, 0 * clock, inside, origin, MARGIN + 20, INTERVAL, BAND, (8, 2000), 10, "velocity")


@pytest.fixture(scope="module")
def partials(windows):
    return Partials(SURVEY, windows, parameters=CHANGEABLE)


@pytest.fixture(scope="module")
def shell(prem):
    return prem.cmb + np.array([0, 100.0])


def gathered(pieces):
    records, values = map(np.concatenate, zip(*pieces, strict=True))
    return values[np.argsort(records)]


def every_cell(partials, model, quadrature, least=1):
    batches = partials.batches(model, quadrature, least)
    return gathered(piece for batch in batches for piece in partials.cells(model, quadrature, batch))


def over_the_globe(partials, model, edges, density=1):
    """The partials (record, parameter, sample) of all voxels of a shell, summed."""
    quadrature = partials.quadrature(model, GLOBE, edges, density)
    return every_cell(partials, model, replace(quadrature, columns=0 * quadrature.columns))


def difference(partials, model, edges, parameter, step):
    """Per percent, of the fourth order in a `step` that is a fraction. Q steps evenly in 1/Q, as loss does."""
    steps = step * np.array([-2, -1, 1, 2])
    far_below, below, above, far_above = (
        partials.exact(model.changed(edges, {parameter: [change]}))
        for change in (1 / (1 - steps) - 1 if parameter == "q" else steps)
    )
    return (8 * (above - below) - (far_above - far_below)) / (1200 * step)


@pytest.fixture(scope="module")
def differences(prem, partials, windows, shell):
    """The steps are large enough for the weakest partials to stand out from rounding."""
    steps = {"vs": 0.003, "vsh": 0.003, "vsv": 0.003, "vp": 0.01, "q": 0.4}
    found = [difference(partials, prem, shell, name, steps[name]) for name in CHANGEABLE]
    weak = ABOUT_P | (COMPONENT == "Z")
    found[CHANGEABLE.index("vsh")][weak] = difference(partials, prem, shell, "vsh", 0.02)[weak]
    return np.stack(found, axis=1) * windows.inside[:, None]


@pytest.fixture(scope="module")
def summed(prem, partials, windows, shell):
    return over_the_globe(partials, prem, shell) * windows.inside[:, None]


def errors(found, expected):
    """Misfits (record, parameter). A partial of velocity below a twentieth of the record's largest is set against that.

    Such are those of Vsh on Z and of Vp on T, which vanish in ray theory.
    """
    size = np.linalg.norm(expected.astype(float), axis=2)
    floor = size.max(axis=1, keepdims=True) / 20 * (np.array(CHANGEABLE) != "q")
    return misfit(found, expected, 2) * size / np.maximum(size, floor)


def test_voxels_sum_to_the_differences_of_exact_synthetics(summed, differences):
    assert errors(summed, differences).max() < 0.02


def test_shells_give_the_differences_of_exact_synthetics(prem, partials, windows, shell, differences):
    halves = gathered(partials.shells(prem, np.array([shell[0], shell[0] + 30, shell[1]])))
    found = halves.reshape(len(SURVEY), len(CHANGEABLE), 2, -1).sum(axis=2) * windows.inside[:, None]
    assert errors(found, differences).max() < 0.02


def test_voxels_sum_to_the_differences_of_the_peer(windows, summed):
    """The file's attributes say how DSMsynTI computed it."""
    peer = xr.load_dataset(Path(__file__).with_name("peer_derivatives.nc"), decode_times=False).derivative
    expected = summed.copy()
    for record, times in enumerate(windows.origin[:, None] + windows.lag):
        for name in ("vsv", "vp"):
            trace = peer.sel(parameter=name, component=COMPONENT[record]).isel(receiver=STATION[record])
            expected[record, CHANGEABLE.index(name)] = np.interp(times, trace.time, trace) * windows.inside[record]
    assert errors(summed, expected).max() < 0.02


def test_a_window_about_p_needs_no_other_window(prem, windows, shell, partials):
    """Alone it has the shortest time series, into which scattered S wraps."""
    records = np.array([15, 21])
    alone = Partials(SURVEY.take(records), windows.take(records), parameters=CHANGEABLE)
    found, inside = over_the_globe(alone, prem, shell), windows.inside[records, None]
    assert errors(found * inside, gathered(partials.shells(prem, shell))[records] * inside).max() < 0.02


def test_forward_and_adjoint_pass_a_dot_test(prem, windows):
    partials = Partials(SURVEY, windows, parameters=("vsv", "vp", "vsh"))
    assert (
        dot_test(partials.operator(prem, partials.quadrature(prem, REGION, prem.cmb + np.array([0, 50, 100])))) < 1e-4
    )


def test_each_partial_is_that_of_its_own_record_parameter_and_cell(prem, windows):
    """Among two sources, in uneven batches and two threads, against one record and one cell at a time."""
    sources = [SOURCE, Source(300, 1e18 * np.array([0.4, -1, 0.6, 1.1, 0.5, -0.7]), 7.5)]
    epicentres, records = np.vstack([EPICENTRE, sphere.unit_vectors([-22.0], [-58.0])]), np.array([7, 7, 2, 22, 6])
    survey = RecordGeometry(
        sources, epicentres, STATIONS, np.array([1, 0, 1, 0, 0]), STATION[records], COMPONENT[records]
    )
    parameters, windows = ("vp", "vsh"), windows.take(records)
    partials = Partials(survey, windows, 2, parameters)
    quadrature = partials.quadrature(prem, REGION, prem.cmb + np.array([0, 100, 200]))
    found = every_cell(partials, prem, quadrature, 2)
    for record, parameter, column, layer in ((0, 1, 3, 0), (2, 0, 2, 1), (3, 0, 4, 0), (4, 1, 1, 1)):
        weights = quadrature.weights * np.outer(quadrature.layers == layer, quadrature.columns == column)
        cell = replace(quadrature, weights=weights, layers=0 * quadrature.layers, columns=0 * quadrature.columns)
        one = np.array([record])
        alone = every_cell(Partials(survey.take(one), windows.take(one), 1, [parameters[parameter]]), prem, cell)
        inside = windows.inside[record]
        assert misfit(found[record, 12 * parameter + 2 * column + layer, inside], alone[0, 0, inside]) < 0.02


def test_voxels_beneath_the_paths_need_fewer_points(prem, windows, shell):
    records = np.flatnonzero(STATION == 2)
    partials, inside = (
        Partials(SURVEY.take(records), windows.take(records), 1, CHANGEABLE),
        windows.inside[records, None],
    )
    usual, closest = partials.quadrature(prem, REGION, shell), voxel_quadrature(prem, REGION, shell, BAND[0], 1, 180)
    assert len(usual.points) < len(closest.points) / 2
    found, expected = (
        (every_cell(partials, prem, points) * inside).reshape(len(records), len(CHANGEABLE), -1)
        for points in (usual, closest)
    )
    assert errors(found, expected).max() < 0.01


def test_what_cannot_be_computed_is_refused(prem, windows, partials):
    for parameters in ((), ("vs", "vs"), ("density",)):
        with pytest.raises(ValueError, match="parameters"):
            Partials(SURVEY, windows, parameters=parameters)
    with pytest.raises(ValueError, match="R, T or Z"):
        replace(SURVEY, components="N")
    with pytest.raises(ValueError, match="only records of T"):
        partials.toroidal(prem)
    with pytest.raises(ValueError, match="deepest source"):
        next(partials.shells(prem, np.array([5800.0, 5900])))
