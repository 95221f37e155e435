"""A set-up's waveforms as an inverse problem in the voxels and all nuisance unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lowermost.arrays import FloatArray
from lowermost.earth.mantle import MantleModel
from lowermost.earth.mantle_files import read_mantle_model
from lowermost.earth.radial import RadialModel
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.operators import Chain, times
from lowermost.inverse.posterior import Posterior
from lowermost.inverse.problem import Problem
from lowermost.model.bases.basis import Basis
from lowermost.model.unknowns import VELOCITY
from lowermost.routes.common.bases import build_basis, cell_means
from lowermost.routes.common.model_file import image_block
from lowermost.routes.common.parameter_file import Fields
from lowermost.routes.common.posterior_file import expanded
from lowermost.routes.waveform.bayesian.calibration import LAYERS, Linearisation, layer_block
from lowermost.routes.waveform.bayesian.calibration_file import CalibratedData
from lowermost.routes.waveform.bayesian.equations import Equations
from lowermost.routes.waveform.record.linearisation import linearised
from lowermost.routes.waveform.record.unknowns import tap_blocks, waveform_data_set
from lowermost.routes.waveform.settings import MOST_VOXELS, WaveformSetup


@dataclass(frozen=True)
class WaveformFiles:
    """The inputs of a set-up's posterior. `start` is a model's name or file, and `prior_mean` one file or none."""

    model: str
    data: str
    calibration: str
    start: str
    equations: Sequence[str] = ()
    prior_mean: Sequence[str] = ()
    prior_variable: str | None = None


def prior_mean(files: WaveformFiles, reference: RadialModel) -> MantleModel | None:
    """The published model that is the prior's mean, if one is named."""
    return read_mantle_model(files.prior_mean[0], reference, files.prior_variable) if files.prior_mean else None


class WaveformProblem:
    """A set-up's waveforms with all their unknowns. The blocks of the image are in percent of the reference model.

    The unknowns are the taps, the delays of events and stations, the outer mantle, whole shells beside the grid, and
    the image. The last two are whole anomalies, not changes of the radial models that the records are linear `about`.

    Attributes:
        sampled, whitening: of the records, in the order of `equations.records`.
        starts: the starting model (parameter, layer), in percent of the reference model.
        means: the coefficients (parameter, coefficient) of the prior's mean, which is the starting model unless a
            published one is given.
        mean: the same for the block `VELOCITY`.
    """

    def __init__(
        self,
        given: CalibratedData,
        about: Linearisation,
        equations: Equations,
        setup: WaveformSetup,
        mean: MantleModel | None,
    ) -> None:
        self.given, self.about, self.equations = given, about, equations
        self.parameters, voxels, edges = (parameters := given.parameters), given.data.basis, given.data.edges
        self.basis: Basis = build_basis(setup.basis, edges[0], np.ptp(edges)) if setup.basis else voxels
        self.starts = parameters.anomalies(given.start, given.reference, edges)
        self.means = np.array([self.uniform(own) for own in self.starts])
        if mean is not None:
            published = expanded(mean, self.basis, given.reference.radius)
            self.means += np.outer(parameters.mixing[:, 0], published - parameters.leading(self.means))
        self.mean, start = parameters.leading(self.means), np.tile(self.starts, voxels.lateral.size).ravel()
        in_cells = cell_means(self.basis, voxels) if setup.basis else sparse.eye_array(voxels.size, format="csr")
        self._offset = ((in_cells @ self.means.T).T.ravel() - start) / (1 + start / 100)
        self._change = sparse.diags_array(1 / (1 + start / 100)) @ sparse.kron(parameters.mixing, in_cells, "csr")
        data = self._data_set().shifted(VELOCITY, self._offset)
        if setup.basis or start.any() or len(parameters) > 1:
            fields = np.split(np.arange(self._change.shape[1]), len(parameters))
            data = data.substituted(
                VELOCITY, {k: self._change[:, own] for k, own in zip(parameters.sizes, fields, strict=True)}
            )
        most = MOST_VOXELS // len(parameters)
        image = [image_block(self.basis, setup.regularisation, most), *parameters.other_blocks(self.basis, most)]
        nuisance = [
            *tap_blocks(given.tied),
            *(block for block, _ in given.delays),
            layer_block(parameters, edges, True),
        ]
        self.problem = Problem([*nuisance, *image], [data], given.priors)

    def _data_set(self) -> DataSet:
        """The rows for the voxels in percent of the start. A shell beside the grid is a whole one less its voxels."""
        given, about, (order, weights, patterns) = self.given, self.about, self.equations
        sampled, shells = linearised(given.tied, about.terms, about.radial, about.shells)
        self.sampled, shells = sampled.take(order), shells[order]
        self.whitening = given.errors.whitening(self.sampled, about.noise, order)
        by_layer = patterns.reshape(len(patterns), len(self.parameters), given.data.voxels.size, -1).sum(axis=2)
        beside = self.whitening.flat(shells) - times(weights, by_layer.reshape(len(patterns), shells.shape[1]))
        operators = {LAYERS: beside, VELOCITY: Chain(weights, patterns)}
        known = (about.profiles[about.member[order], None] @ shells)[:, 0]
        delays = {block.name: matrix for block, matrix in given.delays}
        return waveform_data_set(given.tied, order, self.sampled, self.whitening, known, operators, delays)

    @classmethod
    def read(cls, files: WaveformFiles, setup: WaveformSetup) -> "WaveformProblem":
        """From the files of a set-up that has records."""
        given = CalibratedData.read(files.model, files.data, files.calibration, files.start)
        return cls(given, given.about, Equations.read(files.equations), setup, prior_mean(files, given.reference))

    def left(self, model: FloatArray) -> FloatArray:
        """What a whole `model` of one column leaves of the records (record, kept sample), in the order of `sampled`."""
        return self.whitening.restored((self.problem.observed - self.problem.predict(model))[:, 0])

    def uniform(self, layers: FloatArray) -> FloatArray:
        """The coefficients of a model that has one value in each of the grid's layers."""
        radial = self.given.data.basis.radial
        return self.basis.analyse(lambda points, radius: np.tile(radial.matrix([radius]) @ layers, (len(points), 1)))[
            :, 0
        ]

    def fields(self, posterior: Posterior) -> Fields:
        """All the parameters in a posterior of this problem, or of a joint one that holds it."""
        return Fields(self.parameters, posterior, self.basis, self.means)

    def in_voxels(self, posterior: Posterior, velocity: FloatArray) -> FloatArray:
        """The anomalies (parameter, column, layer) against the start, with `velocity` for the block `VELOCITY`."""
        departures = np.concatenate([velocity, *map(posterior.block, list(self.parameters.sizes)[1:])])
        return np.reshape(
            self._offset + self._change @ departures, (len(self.parameters), self.given.data.voxels.size, -1)
        )

    def radial(self, profile: FloatArray) -> FloatArray:
        """The coefficients (parameter, coefficient), against the reference model, of a `profile` against the start."""
        layers = self.starts + profile.reshape(self.starts.shape) * (1 + self.starts / 100)
        return np.array([self.uniform(own) for own in layers])

    def with_image(self, model: FloatArray, values: FloatArray) -> FloatArray:
        """A whole `model` of one column, with the image `values` (parameter, coefficient) in place of its own."""
        model, fields = model.copy(), np.linalg.solve(self.parameters.mixing, values - self.means)
        for name, own in zip(self.parameters.sizes, fields, strict=True):
            model[self.problem.places[name], 0] = own
        return model

    def with_radial(self, model: FloatArray, profile: FloatArray) -> FloatArray:
        """A whole `model` of one column, with a radial `profile` against the start in and beside the grid."""
        model = self.with_image(model, self.radial(profile))
        model[self.problem.places[LAYERS], 0] = profile
        return model
