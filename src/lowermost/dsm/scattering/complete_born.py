"""Complete Born scattering: R, T and Z, from toroidal and spheroidal motion with all coupling between them.

With density fixed, the displacement along a direction at the station changes by

    δu = −∫ [δC ε_rr ε'_rr + δF (ε_rr h' + h ε'_rr) + (δA − δN) h h' + δL (e₁e₁' + e₂e₂') + δN (e₃e₃' + e₄e₄')] dV,

where (ε_rr, h, e₁, …, e₄) is the strain of the source, and the primed one that of a unit force along that direction,
as defined in `complete_strain`. `perturbations` gives the changes of the moduli.
"""

from collections.abc import Sequence

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.dsm.scattering.born import Quadrature, RecordGeometry, frames_of, moment_patterns
from lowermost.dsm.scattering.complete_contraction import Links, Scatterers, contract_complete
from lowermost.dsm.scattering.complete_strain import TabulatedSource, strain_tables
from lowermost.dsm.scattering.perturbations import modulus_changes
from lowermost.dsm.scattering.strain import DistanceGrid, from_slots, table_origins, to_slots
from lowermost.dsm.solver.blocks import FrequencyBlock, blocks, in_threads
from lowermost.dsm.solver.excitation import METRES
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.spectrum import Frequencies
from lowermost.earth import sphere


def _links(geometry: RecordGeometry) -> Links:
    """The records with the direction of each. R points away from the source, and T is 90° clockwise from it."""
    component = geometry.component_index
    bearing = np.radians(sphere.azimuth(*geometry.ends[::-1]) + 180 + 90 * component)
    forces = np.where(component[:, None] == 2, [0, 0, 1], np.c_[-np.cos(bearing), np.sin(bearing), 0 * bearing])
    order = np.lexsort([geometry.source_index, geometry.station_index]).astype(np.int64)
    sources, stations = (index[order].astype(np.int64) for index in (geometry.source_index, geometry.station_index))
    return Links(order, sources, stations + len(geometry.sources), forces[order].astype(np.float32))


def complete_scattered_spectra(
    discretisation: Discretisation,
    frequencies: Frequencies,
    geometry: RecordGeometry,
    quadrature: Quadrature,
    parameters: Sequence[str],
    anomalies: FloatArray | None = None,
    threads: int = 1,
) -> ComplexArray:
    """Return the displacement (record, parameter, column, layer, frequency), in m s, that each cell scatters.

    Each of `parameters` in turn changes as the weights of `quadrature` say. Memory grows with records × parameters ×
    cells, so give one of `RecordGeometry.batches` at a time.

    Args:
        anomalies: (parameter, radius, point): factors on the weights. With them all parameters change at once, and
            that axis of the result has the length 1.
    """
    model, count = discretisation.model, len(geometry.sources)
    tensors = np.array([source.moment for source in geometry.sources], float)
    moments = np.c_[np.ones(count), moment_patterns(tensors)]
    sources = [
        TabulatedSource(source.depth, float(tensor[0]), float(tensor[1:3].mean()))
        for source, tensor in zip(geometry.sources, tensors * METRES, strict=True)
    ]
    grid = DistanceGrid.resolving(model, frequencies, quadrature.radii)
    spans = [*grid.spans(geometry.epicentres, quadrature.points), grid.span(geometry.stations, quadrature.points)]
    places = frames_of(np.concatenate([geometry.epicentres, geometry.stations]))
    survey = table_origins(spans), (grid.step, grid.entries), places, moments, _links(geometry)
    frames, columns = frames_of(np.asarray(quadrature.points, float)), quadrature.columns.astype(np.int64)
    channels, layers = len(parameters) if anomalies is None else 1, quadrature.layers.max() + 1
    spectra = np.empty((len(geometry), channels, columns.max() + 1, layers, frequencies.count), np.complex64)
    growth = geometry.moment_spectra(frequencies.omega)

    def solve(block: FrequencyBlock) -> None:
        changes = to_slots(modulus_changes(model, discretisation.clear(quadrature.radii), block.omega, parameters))
        total = np.zeros((layers, columns.max() + 1, len(geometry), channels, changes.shape[-1]), np.float32)
        for index, tables in strain_tables(block, grid, quadrature.radii, sources, spans):
            shares = np.eye(channels) if anomalies is None else anomalies[:, index].T[:, None]
            weights = (-quadrature.weights[index, :, None, None] * shares).astype(np.float32)
            kept = np.flatnonzero(weights.any(axis=(1, 2)))
            scatterers = Scatterers(frames[kept], columns[kept], np.ascontiguousarray(weights[kept]), changes[index])
            contract_complete(tables, *survey, scatterers, total[quadrature.layers[index]])
        for layer, sheet in enumerate(total):
            found = from_slots(sheet, len(block.omega)) * growth[:, None, block.span]
            spectra[:, :, :, layer, block.span] = found.transpose(1, 2, 0, 3)

    list(in_threads(solve, blocks(discretisation, frequencies), threads))
    return spectra
