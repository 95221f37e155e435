"""Whitened partials as tiles of low rank, since neighbouring records share their Fresnel zones.

The partials P (row, cell) of a few hundred neighbours are stored as U V, where the orthonormal columns of U span the
data that likely models give. U is found by a random sketch (Halko et al. 2011). Every row keeps its own place in U, so
any set of records or events can still be left out.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft, linalg

from lowermost.arrays import FloatArray, IndexArray
from lowermost.model.bases.voxels import Voxels
from lowermost.model.expectations import COMPRESSION

TILE = 256  # records, at most
_SKETCH = 448  # random models, at most
_FULL = 0.85  # share of the sketch that a rank may fill, beyond which its tile is halved
_SMOOTH = (
    3.0  # degrees: the models are white at longer wavelengths than 2π times this, and rougher than any prior below
)
_SOURCE_WEIGHT = 3.0  # on the distance between sources, each of which needs strain tables in every batch that holds it


def neighbourhoods(ends: FloatArray, most: int) -> list[IndexArray]:
    """The indices of records with these `ends` (record, 2, xyz), in compact groups of no more than `most`."""
    points = (ends * np.array([_SOURCE_WEIGHT, 1])[:, None]).reshape(len(ends), -1)

    def divided(own: IndexArray) -> list[IndexArray]:
        if (groups := -(-len(own) // most)) == 1:
            return [own]
        centred = points[own] - points[own].mean(axis=0)
        order = own[np.argsort(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1], kind="stable")]
        cut = len(own) * (groups // 2) // groups
        return divided(order[:cut]) + divided(order[cut:])

    return divided(np.arange(len(ends)))


def likely_models(voxels: Voxels, levels: int) -> FloatArray:
    """Random models (level × column, model) for the sketch."""
    count = min(_SKETCH, 2 * levels * voxels.size)
    along, across = (np.pi * np.arange(size) / (size * voxels.spacing) for size in voxels.shape)
    spectrum = (1 + (along[:, None] ** 2 + across**2) * _SMOOTH**2) ** -0.5
    white = np.random.default_rng(0).standard_normal((levels, *voxels.shape, count), np.float32)
    return np.asarray(fft.idctn(white * spectrum[..., None], axes=(1, 2), norm="ortho"), np.float32).reshape(-1, count)


def tiles(partials: FloatArray, models: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
    """U and V of `partials` (row, cell), in one tile or in several that follow each other."""
    sketch = partials @ models
    wide = sketch.astype(float)
    powers, vectors = linalg.eigh(wide.T @ wide, driver="evd", check_finite=False)
    # The nearer a rank is to the size of the sketch, the more power the sketch hides beyond it.
    shown = (np.arange(1, len(powers) + 1) / len(powers)) ** 2
    lost = np.flatnonzero(np.cumsum(powers) <= COMPRESSION.usual * powers.sum() * shown)
    kept = np.arange(lost.max(initial=-1) + 1, len(powers))
    if len(kept) > _FULL * len(powers) and min(partials.shape) > len(powers):
        for half in np.array_split(partials, 2):
            yield from tiles(half, models)
    else:
        basis = (wide @ (vectors[:, kept] / np.sqrt(powers[kept]))).astype(np.float32)
        yield basis, basis.T @ partials
