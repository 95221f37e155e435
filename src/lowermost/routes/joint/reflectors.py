"""A migration's reflectors as data on the height and the step of the interface."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.spatial import KDTree

from lowermost.arrays import FloatArray
from lowermost.earth import sphere
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.problem import Problem
from lowermost.model.bases.lateral import Local
from lowermost.model.expectations import HEIGHT_BIAS, STEP_BIAS
from lowermost.model.gaussian_priors import IndependentPrior
from lowermost.model.interface import Interface, InterfacePrior
from lowermost.model.unknowns import VELOCITY, Block

_SHARED_REACH = 5.0  # degrees within which image points are made of much the same records


@dataclass(frozen=True, eq=False)
class Reflectors:
    """One significant reflector per image point: its unit vector, and its height in km and step in percent."""

    points: FloatArray
    heights: FloatArray
    height_errors: FloatArray
    steps: FloatArray
    step_errors: FloatArray

    @classmethod
    def of(cls, image: xr.Dataset, lateral: Local | None = None, top: float = np.inf, sign: int = 0) -> "Reflectors":
        """The strongest ones above a `lateral` basis and below `top` km.

        They are increases of Vs downward for a `sign` of 1, and decreases for −1. By default they are increases unless
        decreases are twice as many: a decrease often follows an increase.
        """
        names = [f"pick_{name}" for name in ("point", "height", "height_error", "contrast", "contrast_error")]
        picks = image[[*names, "pick_significant"]].to_dataframe()
        points = sphere.unit_vectors(image["latitude"].values, image["longitude"].values)[picks.pick_point.astype(int)]
        inside = (picks.pick_height < top) & (lateral.contains(points) if lateral and len(points) else True)
        picks = picks[picks.pick_significant.astype(bool) & inside]
        rising = picks.pick_contrast > 0
        increases = sign > 0 if sign else 2 * rising.sum() >= (~rising).sum()
        chosen = picks[rising == increases].drop_duplicates("pick_point")
        return cls(points[chosen.index], *chosen[names[1:]].to_numpy(float).T)

    def surface(self, lateral: Local) -> FloatArray:
        """A height for each column: the mean of the reflectors, weighted by nearness."""
        weights = (1 + (sphere.distance(lateral.centres[:, None], self.points) / _SHARED_REACH) ** 2) ** -3
        return np.asarray(weights @ self.heights / weights.sum(axis=1))

    def problem(self, name: str, interface: Interface) -> Problem:
        """The heights and steps as two data sets. Neighbouring points together count as one."""
        lateral, count = interface.basis.lateral, len(self.points)
        assert isinstance(lateral, Local)
        reach = 2 * np.sin(np.radians(_SHARED_REACH) / 2)
        widening = np.sqrt(KDTree(self.points).query_ball_point(self.points, reach, return_length=True))
        sampled, group, blocks, data_sets = lateral.matrix(self.points), np.full(count, f"migration/{name}"), [], []
        kinds = (
            ("heights", self.heights, self.height_errors, HEIGHT_BIAS, np.ones(count)),
            ("steps", self.steps, self.step_errors, STEP_BIAS, np.full(count, np.median(self.steps))),
        )
        for number, (kind, values, errors, size, bias) in enumerate(kinds):
            own = sparse.eye_array(lateral.size, interface.size, k=interface.basis.size + number * lateral.size)
            blocks.append(Block(f"{kind}, {name}", 1, IndependentPrior.alike(1, size), nuisance=True))
            operators = {blocks[-1].name: bias[:, None], VELOCITY: sparse.csr_array(sampled @ own)}
            data_sets.append(DataSet(f"{kind} of {name}", values, errors * widening, group, operators, least_noise=1.0))
        return Problem(
            [*blocks, Block(VELOCITY, interface.size, InterfacePrior(interface, interface.usual_maps))], data_sets
        )
