"""A thin layer on the CMB, such as an ultra-low-velocity zone, that may cover only a part of the area.

The layer is of one `Kind`: a thickness and a change of Vs. A map gives the share of it that is present at each of a set
of sites, and a place belongs to its nearest site. The strength at a place is share × thickness × dlnVs.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.earth import sphere
from lowermost.earth.radial import PARAMETERS, RadialModel
from lowermost.model.bases.blocks import Blocks
from lowermost.model.expectations import BASAL_CHANGES, BASAL_DENSITY, BASAL_LENGTH, BASAL_THICKNESSES

_SPACING, _MOST_SITES = 2.0, 100  # degrees between sites, unless that makes too many


def with_basal_layer(model: RadialModel, thickness: float, dlnvs: float, dlnrho: float) -> RadialModel:
    """The model with Vs and the density changed by these percentages in the lowest `thickness` km of the mantle."""
    changed = model.changed(model.cmb + np.array([0, thickness]), {"vs": [dlnvs / 100]})
    height, coefficients = (changed.edges[:-1] + changed.edges[1:]) / 2 - model.cmb, changed.coefficients.copy()
    coefficients[(height > 0) & (height < thickness), PARAMETERS.index("rho")] *= 1 + dlnrho / 100
    return replace(changed, coefficients=coefficients)


class Kind(NamedTuple):
    """A layer's `thickness` in km and `dlnvs` in percent."""

    thickness: float
    dlnvs: float

    def added_to(self, model: RadialModel) -> RadialModel:
        """The model with this layer all over the globe. A slow layer is denser by `BASAL_DENSITY`."""
        return with_basal_layer(model, *self, BASAL_DENSITY.usual * max(-self.dlnvs, 0))


KINDS = [Kind(*own) for own in product(BASAL_THICKNESSES, BASAL_CHANGES)]


def sites_of(bounce_points: FloatArray) -> tuple[FloatArray, float]:
    """The centres (site, 3) of the blocks that hold the unit vectors `bounce_points`, and their spacing in degrees."""
    blocks = Blocks(_SPACING)
    while len(held := np.unique(blocks.locate(bounce_points))) > _MOST_SITES:
        blocks = Blocks(1.2 * blocks.spacing)
    return blocks.centres[held], blocks.spacing


def share_root(sites: FloatArray) -> FloatArray:
    """R (site, mode), such that R Rᵀ is the prior correlation of the shares: exponential, which allows sharp edges."""
    return np.asarray(np.linalg.cholesky(np.exp(-sphere.distance(sites[:, None], sites) / BASAL_LENGTH.usual)))
