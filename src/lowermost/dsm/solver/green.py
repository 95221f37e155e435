"""The Green function between radii in the mantle, for each frequency and angular order, as a product of two factors.

Cut the Earth at a radius between two points. Let g₁ and g₂ be the fields at the points when each side, on its own,
bears unit loads on the cut, and let c₁ and c₂ be the displacements of the cut itself. Then

    G = g₁ (c₁ + c₂)⁻¹ g₂ᵀ.

So one solve serves all scatterers on one side and all sources on the other. The matrices have a row and a column for
each unknown, and c₁ + c₂ is well conditioned even where P is evanescent and S is not.
"""

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.dsm.solver.blocks import FrequencyBlock, Part
from lowermost.dsm.solver.excitation import complex_moduli


def _inverse(matrices: ComplexArray) -> ComplexArray:
    """Invert (frequency, row, column, order), of size 1 or 2. Orders that were not solved stay 0."""
    given = matrices.astype(complex)
    if given.shape[1] == 1:
        adjugate, determinant = np.ones_like(given), given[:, 0, 0]
    else:
        (a, b), (c, d) = given.transpose(1, 2, 0, 3)
        adjugate, determinant = np.array([[d, -b], [-c, a]]).transpose(2, 0, 1, 3), a * d - b * c
    scale = np.divide(1, determinant, out=np.zeros_like(determinant), where=determinant != 0)
    return np.asarray(adjugate * scale[:, None, None], np.complex64)


def green_factors(
    block: FrequencyBlock, part: Part, near: FloatArray, far: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    """Return g₁ (c₁ + c₂)⁻¹ at the radii `near`, and g₂ at the radii `far`, laid out like a `FrequencyBlock`'s fields.

    Their product, summed over the cases, is the field at a near radius of a unit load at a far one. Radii are in km,
    and may repeat. All far radii lie above all near ones, or all below.
    """
    if far.min() >= near.max():
        near_field, far_field, compliance = block.either_side(part, near, near.max(), far)
    else:
        far_field, near_field, compliance = block.either_side(part, far, near.min(), near)
    inverse = _inverse(compliance)[:, None, None, None]
    joined = sum(near_field[..., case, None, :] * inverse[..., case, :, :] for case in range(compliance.shape[1]))
    return np.asarray(joined), far_field


def strain_amplitudes(block: FrequencyBlock, radii: FloatArray, field: ComplexArray) -> ComplexArray:
    """Return the radial factors of strain, (radius, amplitude, case, order, frequency), of a `field` at `radii` in km.

    With the symbols of `operators`, the amplitudes are U', f / r, V' − V / r + kU / r and V / r for spheroidal motion,
    and W' − W / r and W / r for toroidal motion.
    """
    moduli = complex_moduli(block.discretisation.model, radii, block.omega).transpose(0, 2, 1)[:, :, None, None]
    _, c, f, l, _ = moduli.astype(np.complex64)
    over_r = (1 / radii).astype(np.float32)[:, None, None, None]
    motion, force = np.ascontiguousarray(field.transpose(2, 3, 1, 4, 5, 0))
    amplitudes = [force[-1] * (over_r**2 / l), motion[-1] * over_r]
    if len(motion) == 2:
        order = np.arange(field.shape[-1], dtype=np.float32)[:, None]
        spreading = (2 * motion[0] - np.sqrt(order * (order + 1)) * motion[1]) * over_r
        amplitudes = [force[0] * (over_r**2 / c) - spreading * (f / c), spreading, *amplitudes]
    return np.stack(amplitudes, axis=1)
