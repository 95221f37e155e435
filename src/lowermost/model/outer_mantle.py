"""The mantle that an image does not hold, as unknowns: a 3-D field of dlnVs above the target volume and beside it.

Above and beside the target, the field is the error of the mantle correction. Within it, the field is how Vs varies
with height inside each of the image's thick layers.

It is a sum of up to five nested meshes with independent values at their nodes, so it has structure on all scales from
that of a Fresnel zone to that of a hemisphere. Only nodes that rays pass are kept. If those are too many, as in a
global study, the finest mesh is left out, and what it would hold goes into the noise and the terms of the stations.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lowermost.arrays import FloatArray, IndexArray, Mask, TextArray
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.mesh import Mesh
from lowermost.model.bases.radial import Radial
from lowermost.model.expectations import MANTLE_GROWTH, OUTER_MANTLE
from lowermost.model.gaussian_priors import IndependentPrior
from lowermost.model.unknowns import Block
from lowermost.rays.delays import by_pair
from lowermost.rays.paths import PER_PERCENT, Paths, branches, phases_of
from lowermost.rays.tables import Rays

MANTLE = "mantle"  # the name of the block
# The level of each mesh, whose nodes are from 4.3° to 63° apart, and the km between its depths.
_SCALES = ((4, 250.0), (3, 500.0), (2, 1000.0), (1, 1000.0), (0, 1500.0))
_MOST_NODES = 3000
_UPPER_MANTLE = 700.0  # km
_SUBLAYER = 110.0  # km; a layer of the image that is half as thick again gets a profile of its own
_STEP = 120.0  # km along the rays
_UPPER, _LOWER, _BESIDE, _WITHIN = range(4)


class MantlePrior(IndependentPrior):
    """Independent nodes. A `kind` is an index of `OUTER_MANTLE`, plus their number times an index of `_SCALES`."""

    def variances(self, values: FloatArray) -> FloatArray:
        scale, size = np.divmod(self.kind, len(OUTER_MANTLE))
        return np.asarray((values[size] * values[-1] ** scale) ** 2)


def _delays(rays: Rays, paths: Paths, basis: Basis, counts: Callable[[FloatArray], Mask] | None) -> sparse.csr_array:
    """The differential delay (path, coefficient) in s per percent along the rays, where `counts` marks them."""
    batches, parts, (bottom, top) = by_pair(paths, 500), [], basis.radial.knots[[0, -1]]
    for rows in batches:
        some, total = paths[rows], sparse.csr_array((len(rows), basis.size))
        for sign, phase in zip((1, -1), phases_of(some.pair[0]), strict=True):
            for branch, share in branches(rays, phase, some).items():
                piece = rays.segments(branch, some.depth, some.distance, bottom, top, _STEP)
                points = some.points(piece.ray, piece.angle)
                delay = sign * PER_PERCENT * share[piece.ray] * piece.dt * (counts(points) if counts else 1)
                weights = sparse.csr_array(sparse.diags_array(delay) @ basis.radial.matrix(piece.radius))
                total = total + basis.integrate(len(rows), piece.ray, points, weights)
        parts.append(total)
    return sparse.csr_array(sparse.vstack(parts, format="csr")[np.argsort(np.concatenate(batches))])


def _sensed(delays: sparse.csr_array) -> IndexArray:
    """The nodes that matter: all but the faintest, which together hold a thousandth of the squared delays."""
    power = np.bincount(delays.indices, delays.data**2, delays.shape[1])
    order = np.argsort(power, kind="stable")
    return np.sort(order[np.cumsum(power[order]) > 1e-3 * power.sum()])


@dataclass(frozen=True, eq=False)
class _Part:
    """The field above, beside or within the target.

    Attributes:
        radial: the functions in which its delays are traced.
        counts: marks the unit vectors at which it lies, unless that is everywhere.
        profiles, kinds: for each scale, its radial functions in terms of those (function, own function), and the entry
            of `OUTER_MANTLE` that each belongs to.
    """

    radial: Radial
    counts: Callable[[FloatArray], Mask] | None
    profiles: Sequence[FloatArray]
    kinds: Sequence[IndexArray]


def _parts(surface: float, target: Basis) -> list[_Part]:
    """The parts of the field, of which the first lies above the target."""

    def nodes(low: float, high: float) -> tuple[list[Radial], list[FloatArray]]:
        own = [Radial(np.linspace(low, high, max(round((high - low) / km), 1) + 1), linear=True) for _, km in _SCALES]
        return own, [radial.matrix(own[0].knots).toarray() for radial in own]

    edges, contains = target.radial.edges, target.lateral.contains
    radials, profiles = nodes(edges[-1], surface)
    kinds = [np.where(surface - radial.knots < _UPPER_MANTLE, _UPPER, _LOWER) for radial in radials]
    parts = [_Part(radials[0], None, profiles, kinds)]
    radials, profiles = nodes(edges[0], edges[-1])
    parts.append(_Part(radials[0], lambda at: ~contains(at), profiles, [np.full(r.size, _BESIDE) for r in radials]))
    if (count := round(np.diff(edges).max() / _SUBLAYER)) > 1:
        knots = np.interp(np.arange(count * (len(edges) - 1) + 1) / count, np.arange(len(edges)), edges)
        waves = np.sqrt(2 / (count - 1)) * np.cos(np.pi * np.outer(np.arange(count) + 0.5, np.arange(1, count)) / count)
        profile = np.kron(np.eye(len(edges) - 1), waves)  # each has a mean of 0 in its layer
        parts.append(
            _Part(
                Radial(knots), contains, [profile] * len(_SCALES), [np.full(profile.shape[1], _WITHIN)] * len(_SCALES)
            )
        )
    return parts


class _Nodes(NamedTuple):
    """Some unknowns of one scale and part, with their columns of `OuterMantle.delays` and `to_finest`."""

    delays: sparse.csr_array
    kind: IndexArray
    labels: TextArray
    to_finest: sparse.csr_array


@dataclass(frozen=True, eq=False)
class OuterMantle:
    """The unknowns, and how some paths sense them.

    Attributes:
        kind, labels: per unknown, its kind in `MantlePrior`, and a name that other sets of paths know it by.
        delays: (path, unknown) in s per percent.
        radii: of the nodes of the finest basis above the target, in km.
        sensed_places: the unit vectors of those of its nodes that rays pass.
        to_finest: (its coefficient, unknown): what each unknown is in that basis.
    """

    kind: IndexArray
    labels: TextArray
    delays: sparse.csr_array
    radii: FloatArray
    sensed_places: FloatArray
    to_finest: sparse.csr_array

    @classmethod
    def along(cls, rays: Rays, paths: Sequence[Paths], target: Basis) -> "OuterMantle":
        """The field around a `target` that several sets of paths sense. Their rows of `delays` follow each other."""
        meshes, parts = [Mesh(level) for level, _ in _SCALES], _parts(rays.model.radius, target)
        above = Basis(meshes[0], parts[0].radial)
        traced = [
            sparse.vstack([_delays(rays, some, Basis(meshes[0], part.radial), part.counts) for some in paths], "csr")
            for part in parts
        ]
        chosen: list[_Nodes] = []
        for scale in reversed(range(len(meshes))):
            found, lateral = [], meshes[scale].matrix(meshes[0].centres)
            for number, (part, finest) in enumerate(zip(parts, traced, strict=True)):
                refinement = sparse.kron(lateral, part.profiles[scale], "csr")
                delays = finest @ refinement
                kept = _sensed(delays)
                kind = np.resize(part.kinds[scale], delays.shape[1])[kept] + scale * len(OUTER_MANTLE)
                shown = sparse.csr_array((above.size, len(kept))) if number else refinement[:, kept]
                found.append(_Nodes(delays[:, kept], kind, np.char.add(f"{scale} {number} ", kept.astype(str)), shown))
            if chosen and sum(len(nodes.kind) for nodes in chosen + found) > _MOST_NODES:
                break
            chosen += found
        columns, kinds, labels, refinements = zip(*chosen, strict=True)
        kind, places = np.concatenate(kinds), meshes[0].centres[np.unique(traced[0].indices // above.radial.size)]
        delays, to_finest = sparse.hstack(columns, "csr"), sparse.hstack(refinements, "csr")
        return cls(kind, np.concatenate(labels), delays, above.radial.knots, places, to_finest)

    @cached_property
    def block(self) -> Block:
        """The unknowns with their prior."""
        return Block(MANTLE, len(self.kind), MantlePrior(self.kind, (*OUTER_MANTLE, MANTLE_GROWTH)), True, self.labels)

    @cached_property
    def above(self) -> Basis:
        """The finest basis above the target."""
        return Basis(Mesh(_SCALES[0][0]), Radial(self.radii, linear=True))

    @property
    def omitted_scales(self) -> int:
        """The number of the finest meshes that were left out, since their nodes were too many."""
        return int(self.kind.min()) // len(OUTER_MANTLE)
