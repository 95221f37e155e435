"""New partials of the waveforms, about radial models that follow the 3-D model from region to region."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.cluster.hierarchy import fcluster, linkage

from lowermost.arrays import FloatArray, IndexArray
from lowermost.earth import sphere
from lowermost.files.netcdf import open_netcdf
from lowermost.model.bases.lateral import Local
from lowermost.rays.tables import Rays
from lowermost.routes.joint.assembly import THIN_LAYER
from lowermost.routes.joint.sources import WaveformSource
from lowermost.routes.waveform.bayesian.calibration import (
    Calibrator,
    Linearisation,
    layer_block,
    radial_waves,
    shell_partials,
)
from lowermost.routes.waveform.bayesian.calibration_file import (
    CalibratedData,
    linearisation_variables,
    stored_linearisation,
)
from lowermost.routes.waveform.bayesian.equations import Equations, equations_of
from lowermost.routes.waveform.bayesian.problem import WaveformProblem, prior_mean
from lowermost.routes.waveform.data.files import WaveformData, ends_of
from lowermost.routes.waveform.partials import Partials
from lowermost.routes.waveform.record.linearisation import RadialWaves
from lowermost.routes.waveform.start import survey_of

WORTHWHILE = 0.3  # percent rms between a record's own profile and its background, below which Born's error is small
_MOST_BACKGROUNDS, _FEWEST_RECORDS = 4, 40
_FRESNEL = 5.0  # degrees about a bounce point that a record averages over
_FINEST, _MOST_CELLS = 3.0, 3600  # degrees, and cells, of a grid that holds relief


@dataclass(frozen=True, eq=False)
class Backgrounds:
    """Radial models (model, parameter × layer) in percent of the start, and the one of each record."""

    profiles: FloatArray
    member: IndexArray


@dataclass(frozen=True)
class Refinement:
    """Into how many parts each voxel is cut along each side, and in height."""

    lateral: int = 1
    radial: int = 1

    @classmethod
    def for_relief(cls, given: CalibratedData) -> "Refinement":
        """Layers thin enough to place a step, and then columns as narrow as the limit on cells allows."""
        data, scale = given.data, given.data.windows.band[0] / 12.5
        radial = int(np.ceil(np.diff(data.edges).max() / (THIN_LAYER * scale) - 1e-9))
        widest = int(np.sqrt(_MOST_CELLS / (given.cells * radial)))
        return cls(max(min(int(np.ceil(data.voxels.spacing / (_FINEST * scale**0.5) - 1e-9)), widest), 1), radial)

    def applied(self, given: CalibratedData) -> CalibratedData:
        """The same data in the finer voxels."""
        return given if self == Refinement() else replace(given, data=given.data.refined(self.lateral, self.radial))


def record_profiles(data: WaveformData, rays: Rays, lateral: Local, cells: FloatArray) -> FloatArray:
    """The mean profile (record, layer) of `cells` (column, layer) about the deepest point of each record's path."""
    (source, station), distance = ends_of(data.records), data.records["distance"].values
    deep = rays.segments(
        "S", data.records["event_depth"].values, distance, rays.model.cmb, rays.model.radius - 800, 400.0
    )
    time = np.bincount(deep.ray, deep.dt, len(distance))
    middle = np.where(
        time > 0, np.bincount(deep.ray, deep.dt * deep.angle, len(distance)) / (time + 1e-30), distance / 2
    )
    apart = sphere.distance(sphere.along(source, station, middle)[:, None], lateral.centres)
    weights = np.exp(-0.5 * (apart**2 - apart.min(axis=1, keepdims=True) ** 2) / _FRESNEL**2)
    return np.asarray(weights @ cells / weights.sum(axis=1, keepdims=True))


def departure(profiles: FloatArray, backgrounds: Backgrounds) -> float:
    """The rms in percent by which the records' `profiles` differ from their backgrounds."""
    return float(np.sqrt(np.mean((profiles - backgrounds.profiles[backgrounds.member]) ** 2)))


def regional_backgrounds(profiles: FloatArray) -> Backgrounds:
    """The fewest radial models that come near to all the records' `profiles`, by Ward's clustering."""
    sample = profiles[:: 1 + len(profiles) // 2000]
    best = Backgrounds(profiles.mean(axis=0, keepdims=True), np.zeros(len(profiles), int))
    for count in range(2, min(_MOST_BACKGROUNDS, len(profiles) // _FEWEST_RECORDS) + 1):
        if departure(profiles, best) < WORTHWHILE * 2 / 3:
            break
        cluster = fcluster(linkage(sample, "ward"), count, "maxclust")
        centres = np.array([sample[cluster == number].mean(axis=0) for number in np.unique(cluster)])
        used, member = np.unique(np.sum((profiles[:, None] - centres) ** 2, axis=2).argmin(axis=1), return_inverse=True)
        best = Backgrounds(centres[used], member)
    return best


def _linearisation(
    given: CalibratedData, backgrounds: Backgrounds, last: Linearisation, threads: int, basal: FloatArray | float
) -> Linearisation:
    """Exact waves for each of the `backgrounds`, with the terms and noise that they leave, from the `last` on."""
    data, tied, base, parts = given.data, given.tied, given.calibration["base"].values, []
    members = [np.flatnonzero(backgrounds.member == number) for number in range(len(backgrounds.profiles))]
    for profile, own in zip(backgrounds.profiles, members, strict=True):
        partials = Partials(survey_of(data).take(own), data.windows.take(own), threads, given.parameters.names)
        model = given.parameters.changed(given.start, data.edges, profile)
        waves = radial_waves(partials, model, base[own], tied.slowness[0, own])
        parts.append((*waves, shell_partials(partials, given.start, data.edges, profile)))
    change, moveout, shells = (
        np.concatenate(own)[np.argsort(np.concatenate(members))] for own in zip(*parts, strict=True)
    )
    about = Linearisation(
        backgrounds.profiles, backgrounds.member, RadialWaves(change + basal, moveout), shells, last.terms, last.noise
    )
    return Calibrator(tied, layer_block(given.parameters, data.edges, True), given.priors).by_region(about)


def _problem(
    source: WaveformSource, given: CalibratedData, about: Linearisation, equations: Equations, own_basis: bool
) -> WaveformProblem:
    setup = source.setup if own_basis else source.setup.model_copy(update={"basis": None})
    return WaveformProblem(given, about, equations, setup, prior_mean(source.files, given.reference))


def relinearised(
    source: WaveformSource,
    refinement: Refinement | None,
    backgrounds: Backgrounds,
    last: Linearisation,
    threads: int,
    basal: FloatArray | float = 0.0,
) -> WaveformProblem:
    """The problem about new `backgrounds`: in refined voxels, or without a `refinement` in the set-up's own basis.

    The waves (record, sample) of a `basal` layer become part of the synthetics, so the records' own delays and errors
    no longer stand in for it. The residuals are those that it leaves.
    """
    given = (refinement or Refinement()).applied(source.given)
    about = _linearisation(given, backgrounds, last, threads, basal)
    equations = equations_of(given, about, source.setup.quadrature, threads)
    assert equations is not None
    return _problem(source, given, about, equations, refinement is None)


def waveform_variables(source: WaveformSource, problem: WaveformProblem) -> xr.Dataset:
    """What a file holds of a `relinearised` problem."""
    data, coarse = problem.given.data, source.given.data
    variables = linearisation_variables(data, problem.given.tied, problem.about) | problem.equations.variables()
    lateral, radial = (
        round(coarse.voxels.spacing / data.voxels.spacing),
        (len(data.edges) - 1) // (len(coarse.edges) - 1),
    )
    return xr.Dataset(variables, attrs={"lateral": lateral, "radial": radial})


def stored_waveforms(source: WaveformSource, path: str | Path | None, own_basis: bool = True) -> WaveformProblem:
    """The problem whose `waveform_variables` a file holds, or else that of the route's own partials."""
    if path is not None:
        with open_netcdf(path) as stored:
            if "patterns" in stored:
                given = Refinement(*(int(stored.attrs[key]) for key in ("lateral", "radial"))).applied(source.given)
                return _problem(source, given, stored_linearisation(stored), Equations.read([path]), own_basis)
    return _problem(source, source.given, source.given.about, Equations.read(source.files.equations), True)
