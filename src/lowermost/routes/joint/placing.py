"""Posterior draws of an interface that claim to know it only where waves are reflected from it.

The posterior is linear about the mean surface. Away from all bounce points, that lets faint diffractions seem to fix a
height which may be wrong by more than a quarter of a wavelength, where they are not linear at all. There the maps are
known only as far as their prior carries them from the columns that reflect.
"""

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree

from lowermost.arrays import FloatArray, Mask
from lowermost.inverse.posterior import Posterior
from lowermost.model.bases.lateral import Local
from lowermost.model.expectations import REFLECTION_REACH
from lowermost.model.interface import InterfacePrior
from lowermost.model.unknowns import VELOCITY


def reflecting(lateral: Local, bounce_points: FloatArray) -> Mask:
    """Mark the columns that hold one of the unit vectors `bounce_points`, or lie within its Fresnel zone."""
    if not len(bounce_points):
        return np.zeros(lateral.size, bool)
    near = KDTree(bounce_points).query(lateral.centres)[0] < np.radians(REFLECTION_REACH.usual)
    return np.asarray(near | (abs(lateral.matrix(bounce_points)).sum(axis=0) > 0))


def interface_draws(posterior: Posterior, prior: InterfacePrior, bounce_points: FloatArray, seed: int) -> FloatArray:
    """Nearly Gaussian departures (coefficient, draw) of a whole model from its mean, in opposite pairs.

    Those of `Posterior.scatter` may each hold one mode at many times its size, which serves only linear functions. So
    they are mixed by a random rotation, which keeps their mean squares.
    """
    interface, rng, cells = prior.interface, np.random.default_rng(seed), prior.interface.basis.size
    assert isinstance(interface.basis.lateral, Local)
    draws = posterior.scatter([VELOCITY], seed)[VELOCITY]
    draws = draws @ np.linalg.qr(rng.standard_normal(2 * draws.shape[1:]))[0]
    root = interface.root(posterior.hyperparameters[VELOCITY])
    seen, free = (
        np.tile(reflecting(interface.basis.lateral, bounce_points), 2 * interface.count),
        rng.standard_normal(draws[cells:].shape),
    )
    # A draw of the prior, corrected by kriging so that it is the posterior's draw in the columns that reflect.
    maps = root @ (free + linalg.lstsq(root[seen], draws[cells:][seen] - root[seen] @ free)[0] if seen.any() else free)
    draws += interface.jacobian(prior.maps) @ (maps - draws[cells:])
    return np.hstack([draws, -draws])
