"""The waves of a basal layer that covers only a part of the CMB.

Single scattering fails at −20%, so the change D(t) that a layer all over the globe makes to a record is computed
exactly, with all its reverberations. A patch gives a part of that, by Kirchhoff's approximation. The places on the CMB
from which a reflection comes τ later than ScS form an ellipse, and equal steps of τ enclose equal areas. With s(τ) for
the mean share of the layer along that ellipse, the change of the record is

    s(0) D(t) + ∫ s′(τ) D(t − τ) dτ.

That is D itself if the layer is everywhere, and holds the diffractions from its edge if it is smaller than the Fresnel
zone. It is linear in the shares.
"""

import numpy as np
from scipy.spatial import KDTree

from lowermost.arrays import FloatArray, IndexArray, Mask
from lowermost.earth import sphere
from lowermost.earth.radial import RadialModel
from lowermost.model.basal import KINDS, sites_of
from lowermost.rays.tables import Rays
from lowermost.routes.waveform.bayesian.calibration_file import CalibratedData
from lowermost.routes.waveform.data.files import WaveformData, ends_of
from lowermost.routes.waveform.partials import Partials
from lowermost.routes.waveform.start import survey_of

_RINGS, _RINGS_PER_PERIOD, _POINTS = 20, 12, 24  # ellipses in all and per shortest period, and points on each
_GRAZING = 8.3, 0.015  # s/degree of ScS where it grazes the core, and the least change of that per degree


def exact_changes(given: CalibratedData, profile: FloatArray, threads: int) -> FloatArray:
    """D (kind, record, sample) of all `KINDS`, beneath a radial `profile`. It is 0 unless a record is `reflected`."""
    data, own = given.data, np.flatnonzero(reflected(given.data))
    partials = Partials(survey_of(data).take(own), data.windows.take(own), threads)
    model = given.parameters.changed(given.start, data.edges, profile)
    changes = np.zeros((len(KINDS), *data.windows.synthetic.shape), np.float32)
    changes[:, own] = np.array([partials.exact(kind.added_to(model)) for kind in KINDS]) - partials.exact(model)
    return changes


def reflected(data: WaveformData) -> Mask:
    """Mark the records whose window holds ScS on T, which are those that a basal layer is modelled in."""
    return np.asarray((data.records["pair"].values == "ScS-S") & (data.records["component"].values == "T"))


def ring_shares(
    ends: FloatArray, angle: FloatArray, curvatures: FloatArray, delays: FloatArray, sites: FloatArray
) -> FloatArray:
    """The share (record, ring, site) of each ellipse that lies nearest to each site.

    Args:
        ends: (2, record, 3): unit vectors of the source and the station.
        angle: of the bounce point from the source, in degrees.
        curvatures: (2, record): the delay in s of a reflection one degree from it, along the path and across it.
        delays: of the ellipses, in s.
    """
    centre, across = sphere.along(ends[0], ends[1], angle), sphere.normalised(np.cross(*ends))
    axes = np.array([np.cross(across, centre), across]) * np.radians(curvatures**-0.5)[..., None]
    shares, tree = np.zeros((len(centre), len(delays), len(sites)), np.float32), KDTree(sites)
    for ring, delay in enumerate(delays):
        turn = 2 * np.pi * (np.arange(_POINTS) + ring % 2 / 2) / _POINTS
        points = centre + np.sqrt(delay) * np.tensordot(np.c_[np.cos(turn), np.sin(turn)], axes, 1)
        np.add.at(shares[:, ring], (np.arange(len(centre)), tree.query(points)[1]), 1 / _POINTS)
    return shares


def _reflections(data: WaveformData, reference: RadialModel) -> tuple[FloatArray, FloatArray]:
    """The `angle` and the `curvatures` of `ring_shares`, from the ray parameter p of ScS and its change with distance.

    Each leg's time curves by twice dp/dΔ along the path, and by p cot(its length) across it.
    """
    rays, depth, distance = Rays(reference), data.records["event_depth"].values, data.records["distance"].values
    near, far = (np.radians(rays.arrivals("ScS", depth, distance + side).ray_parameter) for side in (-0.5, 0.5))
    deep = rays.segments("ScS", depth, distance, reference.cmb, reference.cmb + 100, 100.0)
    time, moment = (np.bincount(deep.ray, own, len(distance)) for own in (deep.dt, deep.dt * deep.angle))
    angle = np.where(time > 0, moment / (time + 1e-30), distance / 2)
    legs = np.radians(np.clip([angle, distance - angle], 1, 80))
    across = np.radians(np.nan_to_num(near, nan=_GRAZING[0])) * np.sum(1 / np.tan(legs), axis=0) / 2
    return angle, np.array([2 * np.fmax(far - near, _GRAZING[1]), across])


class Footprints:
    """How the records of a set-up sense the `sites` (site, 3) of a basal layer, which lie `spacing` degrees apart."""

    def __init__(self, data: WaveformData, reference: RadialModel) -> None:
        windows, ends, (angle, curvatures) = (
            data.windows,
            np.array(ends_of(data.records)),
            _reflections(data, reference),
        )
        self.bounce_points = sphere.along(ends[0], ends[1], angle)
        self.sites, self.spacing = sites_of(self.bounce_points[reflected(data)])
        self._step = max(round(windows.band[0] / _RINGS_PER_PERIOD / windows.interval), 1)
        delays = self._step * windows.interval * (np.arange(_RINGS) + 0.5)
        self._slopes = np.diff(ring_shares(ends, angle, curvatures, delays, self.sites), axis=1, prepend=np.float32(0))

    def _delayed(self, changes: FloatArray) -> FloatArray:
        """`changes` (record, sample) at the delay of each ring, as (record, ring, sample)."""
        lead, count = self._step * (_RINGS - 1), changes.shape[1]
        places = lead + np.arange(count) - self._step * np.arange(_RINGS)[:, None]
        return np.asarray(np.pad(changes, ((0, 0), (lead, 0)))[:, places])

    def waves(self, changes: FloatArray, shares: FloatArray) -> FloatArray:
        """The change (record, sample) by a layer with the `exact_changes` (record, sample) and `shares` (site,)."""
        return np.asarray(np.einsum("rj,rjs->rs", self._slopes @ shares, self._delayed(changes)))

    def partials(self, changes: FloatArray, order: IndexArray, sampling: FloatArray) -> FloatArray:
        """Derivatives (record, row, site) of the `waves` of the records `order`, times their `sampling` matrices."""
        return np.asarray(np.swapaxes(self._delayed(changes[order]) @ sampling, 1, 2) @ self._slopes[order])
