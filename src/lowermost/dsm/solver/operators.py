"""Galerkin matrices of the three kinds of motion (Geller & Ohminato 1994), without gravity.

With u = U Y r̂ + V ∇₁Y / k − W r̂ × ∇₁Y / k, k² = l(l + 1), f = 2U − kV and pressure p, the forms integrated over r are

    toroidal     L (rW' − W)² + (k² − 2) N W² − ω²ρ r² W²
    spheroidal   C (rU')² + 2F rU' f + (A − N) f² + L (rV' − V + kU)² + (k² − 2) N V² − ω²ρ r² (U² + V²)
    fluid        ((rp')² + k² p²) / ρ − ω² r² p² / κ

Each matrix is a sum of four real terms times factors that depend on frequency alone.
"""

from dataclasses import dataclass

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray, IndexArray
from lowermost.dsm.solver.elimination import CASES, sweep
from lowermost.dsm.solver.mesh import DEGREE, DERIVATIVE, RadialMesh
from lowermost.dsm.solver.spectrum import anelasticity

_ORDER = [*range(1, DEGREE), 0, DEGREE]  # inner nodes, bottom, top
_VALUE = np.eye(DEGREE + 1)[:, _ORDER]


@dataclass(frozen=True)
class Chain:
    """The equations of consecutive elements, with `size` unknowns per node. See `elimination.sweep` for the arrays."""

    terms: FloatArray
    factors: ComplexArray
    size: int

    def ends(self, orders: int) -> tuple[ComplexArray, ComplexArray]:
        """Return springs and loads at the two ends, all zero and in the shapes that `solve` takes, to be filled in."""
        shape = (len(self.factors), 2, self.size)
        return np.zeros((*shape, orders), np.complex64), np.zeros((*shape, CASES, orders), np.complex64)

    def solve(
        self, first: IndexArray, springs: ComplexArray, loads: ComplexArray, vertices: IndexArray
    ) -> ComplexArray:
        """Return the field at the distinct `vertices` as (frequency, vertex, kind, unknown, case, order).

        The two kinds are displacement and r² × traction. The other arguments are those of `elimination.sweep`.
        """
        slots = np.full(len(self.terms) + 1, -1)
        slots[vertices] = np.arange(len(vertices))
        out = np.zeros((len(self.factors), len(vertices), 2, *loads.shape[2:]), np.complex64)
        sweep(self.terms, self.factors, self.size, np.ascontiguousarray(first, np.int64), springs, loads, slots, out)
        return out


class _Form:
    """A quadratic form on the elements `part` of a mesh, built up product by product."""

    def __init__(self, mesh: RadialMesh, part: slice, size: int) -> None:
        self.radii, self._weights, self._size = mesh.radii[part], mesh.weights[part], size
        self.slope = (self.radii * 2 / np.diff(mesh.edges)[part, None])[..., None] * DERIVATIVE[:, _ORDER]  # r d/dr
        self._matrix = np.zeros((len(self.radii), 4, 3, DEGREE + 1, size, DEGREE + 1, size))

    def add(
        self,
        terms: slice,
        power: int,
        unknowns: tuple[int, int],
        left: FloatArray,
        value: FloatArray,
        right: FloatArray,
    ) -> None:
        """Add k^power ∫ value × left × right, and its mirror image if it couples two unknowns."""
        weighted = np.moveaxis(value * self._weights, 0, 1)[..., None] * right[..., None, :, :]
        block = np.swapaxes(left, -1, -2)[..., None, :, :] @ weighted
        row, column = unknowns
        self._matrix[:, terms, power, :, row, :, column] += block
        if row != column:
            self._matrix[:, terms, power, :, column, :, row] += np.swapaxes(block, -1, -2)

    def chain(self, factors: list[ComplexArray]) -> Chain:
        """The form at the frequencies to which the four `factors` belong."""
        n = (DEGREE + 1) * self._size
        terms = self._matrix.reshape(-1, 4, 3, n * n).take(np.flatnonzero(np.tri(n)), axis=-1)
        return Chain(terms, np.stack(factors, axis=1), self._size)


_ELASTIC, _INERTIA = slice(0, 3), slice(3, 4)


def solid(mesh: RadialMesh, part: slice, omega: ComplexArray, size: int) -> Chain:
    """Return the equations of the solid elements `part` of a mesh, at the angular frequencies `omega` in rad/s.

    With `size` 1 the motion is toroidal and the unknown is W. With `size` 2 it is spheroidal, and they are U and V.
    """
    form = _Form(mesh, part, size)
    rho, a, c, f, l, n = mesh.moduli[:, :, part]
    one, slope, shear = _VALUE, form.slope, form.slope - _VALUE
    last = (size - 1, size - 1)
    form.add(_ELASTIC, 0, last, shear, l, shear)
    form.add(_ELASTIC, 0, last, one, -2 * n, one)
    form.add(_ELASTIC, 2, last, one, n if size == 1 else a, one)
    for unknown in range(size):
        form.add(_INERTIA, 0, (unknown, unknown), one, rho[:1] * form.radii**2, one)
    if size == 2:
        for left, value, right in (
            (slope, c, slope),
            (slope, 2 * f, one),
            (one, 2 * f, slope),
            (one, 4 * (a - n), one),
        ):
            form.add(_ELASTIC, 0, (0, 0), left, value, right)
        form.add(_ELASTIC, 2, (0, 0), one, l, one)
        for left, value, right in ((slope, -f, one), (one, 2 * (n - a), one), (one, l, shear)):
            form.add(_ELASTIC, 1, (0, 1), left, value, right)
    x = anelasticity(omega)
    return form.chain([x**0, x, x**2, -(omega**2)])


def fluid(mesh: RadialMesh, part: slice, omega: ComplexArray) -> Chain:
    """Return the equations for pressure in the fluid elements `part`, with 1/κ expanded to second order in 1/Q."""
    form = _Form(mesh, part, 1)
    rho, kappa = mesh.moduli[0, :1, part], mesh.moduli[2, :, part]
    loss = kappa[1] / kappa[0]
    compliance = np.array([loss**0, -loss, 0.75 * loss**2]) / kappa[0]
    form.add(_INERTIA, 0, (0, 0), form.slope, 1 / rho, form.slope)
    form.add(_INERTIA, 2, (0, 0), _VALUE, 1 / rho, _VALUE)
    form.add(_ELASTIC, 0, (0, 0), _VALUE, compliance * form.radii**2, _VALUE)
    x = anelasticity(omega)
    return form.chain([-(omega**2), -(omega**2) * x, -((omega * x) ** 2), x**0])
