"""The hand-vectorised kernels against their statements in plain NumPy."""

import numpy as np
import pytest
from dsm_reference import plain_contract, plain_contract_complete, plain_strain, plain_sweep

from lowermost import load_model
from lowermost.dsm.scattering.born import frames_of
from lowermost.dsm.scattering.complete_contraction import Links, Scatterers, contract_complete
from lowermost.dsm.scattering.contraction import contract
from lowermost.dsm.scattering.strain import from_slots, to_slots
from lowermost.dsm.solver import operators
from lowermost.dsm.solver.lanes import WIDTH
from lowermost.dsm.solver.mesh import RadialMesh
from lowermost.earth import sphere


def complex_noise(random, *shape):
    return (random.normal(size=shape) + 1j * random.normal(size=shape)).astype(np.complex64)


@pytest.mark.parametrize("motion", ["toroidal", "spheroidal", "fluid"])
def test_the_elimination_solves_the_assembled_system(motion):
    model, random = load_model("prem"), np.random.default_rng(0)
    omega = np.array([0.02, 0.1]) - 0.003j
    if motion == "fluid":
        chain = operators.fluid(RadialMesh(model, np.linspace(model.icb, model.cmb, 6)), slice(None), omega)
    else:
        mesh = RadialMesh(model, np.linspace(model.cmb, model.radius, 6))
        chain = operators.solid(mesh, slice(None), omega, 1 if motion == "toroidal" else 2)
    first = np.array([[0, 2, 5], [0, 1, 4]])  # the last group of the first frequency has no element to solve
    springs, loads = (complex_noise(random, *zeros.shape) for zeros in chain.ends(3 * WIDTH))
    springs *= np.abs(chain.terms).max()
    vertices = np.array([5, 0, 2, 4])

    found = chain.solve(first, springs, loads, vertices)

    np.testing.assert_allclose(found, plain_sweep(chain, first, springs, loads)[:, vertices], rtol=1e-5)


def test_the_contraction_sums_strain_times_stress_into_cells():
    random, entries, frequencies = np.random.default_rng(0), 30, WIDTH + 3
    step = 180 / entries
    emitted, received = (
        complex_noise(random, 2, entries, 2, 4, frequencies),
        complex_noise(random, entries, 1, 4, frequencies),
    )
    places, points = (sphere.normalised(random.normal(size=(count, 3))) for count in (5, 40))
    moments, transverse = complex_noise(random, 2, 2).astype(complex), np.exp(1j * random.uniform(0, 7, 4))
    sources, stations = np.array([0, 0, 1, 1]), np.array([2, 3, 3, 4])
    weights, cells = random.normal(size=len(points)), random.integers(3, size=len(points))
    tables, origins = (to_slots(np.concatenate(emitted)), to_slots(received)), np.array([0, entries, 0])
    out = np.zeros((3, len(sources), tables[0].shape[-1]), np.float32)

    records = sources, stations, transverse
    contract(tables, origins, (step, entries), frames_of(places), moments, records, points, weights, cells, out)

    expected = np.zeros((3, len(sources), frequencies), complex)
    for record, (source, station, force) in enumerate(zip(*records, strict=True)):
        for point, weight, cell in zip(points, weights, cells, strict=True):
            expected[cell, record] += weight * plain_contract(
                emitted[source], received, step, places[source], moments[source], places[station], force, point
            )
    np.testing.assert_allclose(from_slots(out, frequencies), expected, atol=1e-5 * np.abs(expected).max())


def test_the_complete_contraction_sums_strain_moduli_and_strain_into_cells():
    random, entries, frequencies = np.random.default_rng(0), 30, WIDTH + 3
    step = 180 / entries
    emitted = complex_noise(random, 2, entries, 3, 6, frequencies)
    received, moduli = complex_noise(random, entries, 2, 6, frequencies), complex_noise(random, 3, 5, frequencies)
    moduli[0, 3:], moduli[1, :3] = 0, 0  # so that the first two channels skip some strains
    places, points = (sphere.normalised(random.normal(size=(count, 3))) for count in (4, 23))
    moments, cells = complex_noise(random, 2, 3).astype(complex), np.repeat([2, 0, 1, 2], [11, 1, 8, 3])
    moments[:, 0] = moments[:, 0].real
    forces = np.array([[0, 0, 1], [0.6, 0.8, 0], [-0.8, 0.6, 0], [1, 0, 0], [0.3, -0.5, 0.7]], np.float32)
    links = Links(np.array([3, 0, 4, 1, 2]), np.array([0, 0, 0, 1, 1]), np.array([2, 2, 2, 2, 3]), forces)
    weights = (random.normal(size=(len(points), 3, 3)) * [[1, 0, 0], [0, 1, 0], [1, 1, 1]]).astype(np.float32)
    tables, origins = (to_slots(np.concatenate(emitted)), to_slots(received)), np.array([0, entries, 0])
    out = np.zeros((3, len(forces), 3, tables[0].shape[-1]), np.float32)

    scatterers = Scatterers(frames_of(points), cells, weights, to_slots(moduli))
    contract_complete(tables, origins, (step, entries), frames_of(places), moments, links, scatterers, out)

    expected = np.zeros((*out.shape[:3], frequencies), complex)
    for record, source, station, (south, east, up) in zip(*links, strict=True):
        for point, cell, shares in zip(points, cells, weights, strict=True):
            strain = plain_strain(emitted[source], step, places[source], moments[source], point)
            other = plain_strain(received, step, places[station], np.array([up, south + 1j * east]), point)
            expected[cell, record] += shares @ [plain_contract_complete(strain, other, own, point) for own in moduli]
    np.testing.assert_allclose(from_slots(out, frequencies), expected, atol=1e-5 * np.abs(expected).max())
