"""The response of a radial model to forces at its surface, which by reciprocity serves every source and scatterer."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray, IndexArray
from lowermost.dsm.solver import operators
from lowermost.dsm.solver.lanes import WIDTH
from lowermost.dsm.solver.mesh import Discretisation, RadialMesh
from lowermost.dsm.solver.spectrum import Frequencies

Part = Literal["toroidal", "spheroidal"]
PARTS: tuple[Part, ...] = ("toroidal", "spheroidal")
BLOCK = 32  # frequencies that share a mesh
_SIZE = {"toroidal": 1, "spheroidal": 2}
_NEGLIGIBLE = 15.0  # e-foldings after which a field counts as zero
_ECHO = 8.0  # e-foldings of mesh kept below the deepest radius asked for
_RIGID = 1e18  # GPa km: a spring that holds a vertex at a given displacement
Item = TypeVar("Item")
Result = TypeVar("Result")


def in_threads(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """`map`, in order. The compiled loops and NumPy release the interpreter's lock."""
    if threads == 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(work, items)


@dataclass(frozen=True, eq=False)
class FrequencyBlock:
    """Neighbouring frequencies that are solved on one mesh.

    Fields are complex64 arrays (frequency, radius, kind, unknown, case, order) in km per GPa km². The kinds are
    displacement and r² × traction. Spheroidal unknowns are U and V, and the cases a unit load on each at the surface.
    For W the first case is that load; the second is a load from below, which gives the solution with a free top.
    """

    discretisation: Discretisation
    frequencies: Frequencies
    span: slice

    @property
    def omega(self) -> ComplexArray:
        """Complex angular frequencies in rad/s."""
        return self.frequencies.omega[self.span]

    def _edges(self, through: FloatArray) -> FloatArray:
        # Low frequencies get more elements per wavelength than they need. That is cheap, and it keeps the steps in
        # the error from block to block small, which undoing the damping would magnify.
        top, own = np.abs(self.frequencies.omega[-1]), np.abs(self.omega[-1])
        return self.discretisation.edges(own**0.7 * top**0.3, through)

    def _extent(self, mesh: RadialMesh, vertices: IndexArray, top: int = -1) -> tuple[IndexArray, IndexArray]:
        """The lowest element (frequency, group of orders) to solve, and how many orders reach each of `vertices`.

        The waves start at the vertex `top`.
        """
        highest = self.discretisation.highest_order(self.omega)
        orders = np.arange(0, highest.max() + 1, WIDTH)
        decay = mesh.decay(self.omega, orders)
        decay = decay - decay[..., top, None]
        wanted = (decay[..., vertices] < _NEGLIGIBLE) & (orders <= highest[:, None])[..., None]
        enough = np.minimum(decay[..., vertices.min()], _NEGLIGIBLE - _ECHO / 2) + _ECHO
        first = np.maximum((decay >= enough[..., None]).sum(axis=-1) - 1, 0)
        reach = wanted.any(axis=0).sum(axis=0)
        return np.where(wanted.any(axis=-1), first, len(mesh.edges))[:, : reach.max()], reach * WIDTH

    def _open_core(self, orders: int) -> ComplexArray:
        """The spring (frequency, order) of a fluid that returns no waves: −ω² r² ρ / √(k² / r² − ω² / Vp²)."""
        model, omega, order = self.discretisation.model, self.omega[:, None], np.arange(orders)
        density, speed = (model.evaluate(name, model.cmb, "below") for name in ("rho", "vpv"))
        decay = np.sqrt(order * (order + 1) / model.cmb**2 - (omega / speed) ** 2)
        return np.asarray(-((omega * model.cmb) ** 2) * density / decay, np.complex64)

    def _core(self, mesh: RadialMesh, first: IndexArray) -> ComplexArray:
        """What the core adds to the stiffness of U at the CMB, (frequency, order).

        At either boundary of the fluid, the side below acts on the side above as a spring −ω² r⁴ × its compliance.
        """
        if self.discretisation.open_core:
            return self._open_core(first.shape[1] * WIDTH)
        icb, cmb = np.searchsorted(mesh.edges, [mesh.model.icb, mesh.model.cmb])
        spring = np.zeros((len(first), first.shape[1] * WIDTH), np.complex64)
        for bottom, top in ((0, icb), (icb, cmb)):
            groups = int((first < top).any(axis=0).sum())
            if top == bottom or groups == 0:
                continue
            part, orders = slice(bottom, top), groups * WIDTH
            chain = (
                operators.fluid(mesh, part, self.omega) if top == cmb else operators.solid(mesh, part, self.omega, 2)
            )
            springs, loads = chain.ends(orders)
            springs[:, 0, 0], loads[:, 1, 0, 0] = spring[:, :orders], 1
            field = chain.solve(np.maximum(first[:, :groups] - bottom, 0), springs, loads, np.array([top - bottom]))
            spring[:, :orders] = -(self.omega**2 * mesh.edges[top] ** 4)[:, None] * field[:, 0, 0, 0, 0]
        return spring

    def _mesh(self, part: Part, radii: FloatArray) -> tuple[RadialMesh, IndexArray]:
        """Return a mesh that has vertices at `radii` in km, and the indices of those vertices."""
        model, edges = self.discretisation.model, self._edges(radii)
        mesh = RadialMesh(model, edges[edges >= model.cmb] if part == "toroidal" else edges)
        return mesh, np.searchsorted(mesh.edges, radii)

    def reach(self, part: Part, radii: FloatArray) -> IndexArray:
        """Return for each of `radii` in km the number of angular orders whose field is not negligible there."""
        return self._extent(*self._mesh(part, radii))[1]

    def solve(self, part: Part, radii: FloatArray, orders: int | None = None) -> tuple[ComplexArray, IndexArray]:
        """Return the field at distinct `radii` (km) in the mantle, and the `reach` of each, which `orders` may limit.

        The equations are those of `operators`. The class's description gives the shape and unit of the field.
        """
        mesh, vertices = self._mesh(part, radii)
        cmb = int(np.searchsorted(mesh.edges, mesh.model.cmb))
        first, reach = self._extent(mesh, vertices)
        if orders is not None:
            first, reach = first[:, : orders // WIDTH], np.minimum(reach, orders)
        chain = operators.solid(mesh, slice(cmb, None), self.omega, _SIZE[part])
        springs, loads = chain.ends(reach.max())
        loads[:, 1, 0, 0] = 1
        if part == "toroidal":
            loads[:, 0, 0, 1] = 1
        else:
            loads[:, 1, 1, 1], springs[:, 0, 0] = 1, self._core(mesh, first)
        return chain.solve(np.maximum(first - cmb, 0), springs, loads, vertices - cmb), reach

    def reach_across(self, lower: FloatArray, upper: FloatArray) -> int:
        """Return the number of angular orders that pass from the radii `upper` down to any of `lower`, in km."""
        mesh, vertices = self._mesh("toroidal", np.append(lower, upper))
        return int(self._extent(mesh, vertices[: len(lower)], vertices[len(lower) :].min())[1].max())

    def either_side(
        self, part: Part, lower: FloatArray, cut: float, upper: FloatArray
    ) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """Cut the mantle at a radius, and solve each side alone, with one case for a unit load on each unknown there.

        Radii are in km. Orders that cannot pass from `upper` down to `lower` are left out.

        Returns:
            The fields at the radii `lower`, which lie at or below the cut, and at `upper`, which lie at or above it.
            Then the sum of the displacements of the cut's two faces, as (frequency, unknown, case, order).
        """
        mesh, vertices = self._mesh(part, np.concatenate([lower, [cut], upper]))
        below, above = vertices[: len(lower) + 1], vertices[len(lower) :]
        cmb, size = int(np.searchsorted(mesh.edges, mesh.model.cmb)), _SIZE[part]
        first, reach = self._extent(mesh, below[:-1], above[1:].min())
        fields = []
        for end, bottom, top, wanted in ((1, cmb, above[0], below), (0, above[0], None, above)):
            chain = operators.solid(mesh, slice(bottom, top), self.omega, size)
            springs, loads = chain.ends(reach.max())
            loads[:, end, range(size), range(size)] = 1
            if bottom == cmb and part == "spheroidal":
                springs[:, 0, 0] = self._core(mesh, first)
            distinct, slots = np.unique(wanted - bottom, return_inverse=True)
            fields.append(chain.solve(np.maximum(first - bottom, 0), springs, loads, distinct)[..., :size, :][:, slots])
        return fields[0][:, :-1], fields[1][:, 1:], fields[0][:, -1, 0] + fields[1][:, 0, 0]

    def between(
        self, part: Part, levels: FloatArray, lower: ComplexArray, upper: ComplexArray, radius: float
    ) -> ComplexArray:
        """Return the field at one `radius` in km, by solving only the slab between the two `levels` around it.

        `levels` are ascending radii in km. `lower` and `upper` are the displacements (frequency, unknown, case, order)
        that `solve` gave at those two, and serve as the slab's boundary conditions.
        """
        above = int(np.searchsorted(levels, radius))
        edges = self._edges(levels)
        edges = edges[(edges >= levels[above - 1]) & (edges <= levels[above])]
        mesh = RadialMesh(self.discretisation.model, np.union1d(edges, radius))
        chain = operators.solid(mesh, slice(None), self.omega, _SIZE[part])
        springs, loads = chain.ends(upper.shape[-1])
        springs[:] = _RIGID
        for end, given in enumerate((lower, upper)):
            loads[:, end, :, : given.shape[2], : given.shape[3]] = given * np.float32(_RIGID)
        needed = np.arange(0, upper.shape[-1], WIDTH) <= self.discretisation.highest_order(self.omega)[:, None]
        return chain.solve(np.where(needed, 0, len(edges) + 1), springs, loads, np.searchsorted(mesh.edges, [radius]))


def blocks(discretisation: Discretisation, frequencies: Frequencies) -> list[FrequencyBlock]:
    """All frequencies, in blocks from the highest, and most costly, down."""
    tops = range(frequencies.count, 0, -BLOCK)
    return [FrequencyBlock(discretisation, frequencies, slice(max(top - BLOCK, 0), top)) for top in tops]
