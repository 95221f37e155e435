"""The complete seismograms of a radial model on R, T and Z, and their derivatives for whole shells.

A change of a whole shell couples no orders, nor toroidal with spheroidal motion. With the two factors of `green`, n in
the shell and g above it, the field at a source of a load at the surface changes by −g(source) E g(surface)ᵀ, where

    E = ∫ [δC e e + δF (e h + h e) + (δA − δN) h h + δL X X + (k² − 2) δN V V] r² dr

has a row and a column for each case, and (e, h, X, V) are the `strain_amplitudes` of n. Toroidal motion has only the
last two terms.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.dsm.scattering.anomalies import gauss_points, point_spacings
from lowermost.dsm.scattering.born import RecordGeometry
from lowermost.dsm.scattering.perturbations import modulus_changes
from lowermost.dsm.solver.blocks import PARTS, FrequencyBlock, Part, blocks, in_threads
from lowermost.dsm.solver.excitation import Radiation
from lowermost.dsm.solver.green import green_factors, strain_amplitudes
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.seismograms import impulse_spectra
from lowermost.dsm.solver.spectrum import Frequencies


def complete_spectra(
    discretisation: Discretisation, frequencies: Frequencies, geometry: RecordGeometry, threads: int = 1
) -> ComplexArray:
    """Return the spectrum (record, frequency), in m s, of each record's component of displacement."""
    pairs, pair = geometry.pairs()
    gathers, members = pairs.gathers()
    out = np.zeros((len(pairs), 3, frequencies.count), np.complex64)
    for own, spectra in zip(
        members, impulse_spectra(discretisation, frequencies, gathers, PARTS, threads), strict=True
    ):
        out[own] = spectra
    return np.asarray(out[pair, geometry.component_index] * geometry.moment_spectra(frequencies.omega))


def _energies(amplitudes: ComplexArray, changes: ComplexArray, weights: FloatArray) -> ComplexArray:
    """Return E as (parameter × shell, frequency, case, case, order).

    Args:
        amplitudes, changes: from `strain_amplitudes` and `modulus_changes`.
        weights: (shell, radius): those of the integral.
    """
    left = np.ascontiguousarray(amplitudes.transpose(1, 4, 0, 2, 3))[..., None, :]
    right, order = np.swapaxes(left, -2, -3), np.arange(left.shape[-1], dtype=np.float32)
    products = [left[-2] * right[-2], left[-1] * right[-1] * (order * (order + 1) - 2)]
    if len(left) == 4:
        products = [left[0] * right[0], left[0] * right[1] + left[1] * right[0], left[1] * right[1], *products]
    factors = np.einsum("sr,rpmf->fpsmr", weights, changes[:, :, -len(products) :])
    flat = np.concatenate(products, axis=1).reshape(len(factors), len(products) * len(amplitudes), -1)
    energies = factors.reshape(len(factors), -1, flat.shape[1]) @ flat
    return np.swapaxes(energies, 0, 1).reshape(-1, len(factors), *products[0].shape[2:])


def complete_shell_spectra(
    discretisation: Discretisation,
    frequencies: Frequencies,
    geometry: RecordGeometry,
    edges: FloatArray,
    parameters: Sequence[str],
    threads: int = 1,
) -> ComplexArray:
    """Return the change (record, parameter × shell, frequency) of `complete_spectra`, in m s per +1% in each shell.

    The shells lie in the mantle between the ascending radii `edges` in km, and all sources must lie above them.
    """
    model, (pairs, pair) = discretisation.model, geometry.pairs()
    origins = discretisation.clear(model.radius - np.array([source.depth for source in geometry.sources]))
    if edges[0] < model.cmb - 1e-6 or edges[-1] > origins.min():
        raise ValueError("The shells must lie between the core and the deepest source.")
    spacing = point_spacings(model, frequencies.period / frequencies.count, edges[0])[0]
    nodes, thickness, shell = gauss_points(edges, 1.5 * spacing)
    radii, far = discretisation.clear(nodes), np.append(origins, model.radius)
    weights = (-0.01 * thickness * nodes**2 * (shell == np.arange(len(edges) - 1)[:, None])).astype(np.float32)
    all_blocks, (gathers, members) = blocks(discretisation, frequencies), pairs.gathers()
    out = np.zeros((len(pairs), 3, len(parameters) * len(weights), frequencies.count), np.complex64)
    most = all_blocks[0].reach_across(radii, far)
    sums = {part: [Radiation(discretisation, gather, most, part) for gather in gathers] for part in PARTS}

    def add(block: FrequencyBlock, part: Part) -> None:
        near, above = (factor[..., :most] for factor in green_factors(block, part, radii, far))
        changes = modulus_changes(model, radii, block.omega, parameters)
        energies = _energies(strain_amplitudes(block, radii, near), changes, weights)
        cases, surface = range(energies.shape[2]), above[:, -1, 0]
        loads = np.asarray(sum(energies[:, :, :, case, None] * surface[:, None, :, case] for case in cases))
        taper = discretisation.taper(block.omega, above.shape[-1])
        for index, (radiation, own) in enumerate(zip(sums[part], members, strict=True)):
            spectra = radiation.mixed_spectra(block.omega, above[:, index], loads, taper)
            out[own, :, :, block.span] += spectra.transpose(3, 2, 0, 1)

    for part in PARTS:
        list(in_threads(partial(add, part=part), all_blocks, threads))
    return np.asarray(out[pair, geometry.component_index] * geometry.moment_spectra(frequencies.omega)[:, None])
