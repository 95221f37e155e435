"""The toroidal transverse seismogram of a radial model, and its derivatives by Vs in whole shells.

A change of a whole shell couples no orders. The field of the surface force W changes, above the shell, by

    −∫ 2 dlnVs [L (rW' − W)² + (k² − 2) N W²] dr

times the solution that is free at the surface and is 1 there.
"""

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.dsm.scattering.anomalies import gauss_points, point_spacings
from lowermost.dsm.scattering.born import RecordGeometry
from lowermost.dsm.solver.blocks import FrequencyBlock, blocks, in_threads
from lowermost.dsm.solver.excitation import Radiation, complex_moduli
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.seismograms import impulse_spectra
from lowermost.dsm.solver.spectrum import Frequencies


def toroidal_spectra(
    discretisation: Discretisation, frequencies: Frequencies, geometry: RecordGeometry, threads: int = 1
) -> ComplexArray:
    """Return the spectrum (record, frequency), in m s, of the toroidal part of the transverse displacement."""
    geometry.require_transverse()
    gathers, members = geometry.gathers()
    out = np.zeros((len(geometry), frequencies.count), np.complex64)
    solved = impulse_spectra(discretisation, frequencies, gathers, ["toroidal"], threads)
    for own, spectra in zip(members, solved, strict=True):
        out[own] = spectra[:, 1]
    return np.asarray(out * geometry.moment_spectra(frequencies.omega))


def shell_spectra(
    discretisation: Discretisation,
    frequencies: Frequencies,
    geometry: RecordGeometry,
    edges: FloatArray,
    threads: int = 1,
) -> ComplexArray:
    """Return the change (record, shell, frequency) of `toroidal_spectra`, in m s per +1% of Vs in each shell.

    The shells lie between the ascending radii `edges` in km, and all sources must lie above them.
    """
    geometry.require_transverse()
    model, all_blocks = discretisation.model, blocks(discretisation, frequencies)
    spacing = point_spacings(model, frequencies.period / frequencies.count, edges[0])[0]
    nodes, thickness, shell = gauss_points(edges, 1.5 * spacing)
    sources = model.radius - np.array([source.depth for source in geometry.sources])
    radii, slots = np.unique(
        np.append(discretisation.clear(np.append(nodes, sources)), model.radius), return_inverse=True
    )
    inside, origins = slots[: len(nodes)], slots[len(nodes) : -1]
    weights = (-0.02 * thickness * (shell == np.arange(len(edges) - 1)[:, None])).astype(np.float32)
    orders = int(all_blocks[0].reach("toroidal", radii)[inside].max())
    gathers, members = geometry.gathers()
    sums = [Radiation(discretisation, gather, orders, "toroidal") for gather in gathers]
    out = np.zeros((len(geometry), len(weights), frequencies.count), np.complex64)

    def fill(block: FrequencyBlock) -> None:
        field = block.solve("toroidal", radii, orders)[0]
        l, n = complex_moduli(model, radii[inside], block.omega)[3:, ..., None].astype(np.complex64)
        motion, force = np.moveaxis(field[:, :, :, 0, 0][:, inside], 2, 0)
        order = np.arange(field.shape[-1], dtype=np.float32)
        energy = (
            force**2 * (1 / (l * radii[inside, None] ** 2)).astype(np.complex64)
            + (order * (order + 1) - 2) * n * motion**2
        )
        top = field[:, -1:, 0, 0, 1]
        scale = weights @ energy * np.divide(1, top, out=np.zeros_like(top), where=np.abs(top) > 1e-30)
        taper = discretisation.taper(block.omega, len(order))
        for radiation, origin, own in zip(sums, origins, members, strict=True):
            change = field[:, origin, :, :, 1:] * np.swapaxes(scale, 0, 1)[:, :, None, None, None]
            out[own, :, block.span] = np.moveaxis(radiation.spectra(block.omega, change, taper)[:, :, 1], 2, 0)

    list(in_threads(fill, all_blocks, threads))
    return np.asarray(out * geometry.moment_spectra(frequencies.omega)[:, None])
