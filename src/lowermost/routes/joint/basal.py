"""A basal layer in a joint problem: which kind the data favour, where it is, and by how much.

For one kind the waves are linear in the map of shares, so its evidence and that map are exact Gaussian integrals. The
kinds are equally likely beforehand. Their posterior probabilities then hold the trade-off of thickness and velocity.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, softmax

from lowermost.arrays import FloatArray, Mask
from lowermost.earth import sphere
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.operators import times
from lowermost.inverse.posterior import Posterior
from lowermost.inverse.problem import Problem
from lowermost.model.basal import KINDS, share_root
from lowermost.model.expectations import (
    BASAL_PROBE,
    BASAL_SHARE,
    BASAL_THEORY,
    CLEAR_BASAL,
    CLEAR_STEP,
    NEEDED,
    WEAKEST_BASAL,
)
from lowermost.model.gaussian_priors import IndependentPrior
from lowermost.model.unknowns import Block
from lowermost.routes.joint.basal_waves import Footprints
from lowermost.routes.waveform.bayesian.problem import WaveformProblem
from lowermost.routes.waveform.record.linearisation import Linearised

BASAL, WAVEFORMS = "basal layer", "waveforms"  # the names of the block, and of the data set that senses it
THICKNESS, DLNVS = np.array(KINDS).T
_CELL = 0.125  # standard deviation of a thickness or velocity within its cell of the kinds' grid, over its value


@dataclass(frozen=True, eq=False)
class Zone:
    """What the data say of a basal layer.

    Attributes:
        sites, spacing: as `Footprints` has them.
        log_factors: (kind,): the log evidence for each of `KINDS`, less that for no layer.
        shares, variances: (kind, site): the posterior of the shares, if the layer is of that kind.
        detectable: (kind,): whether a patch of `BASAL_PROBE` amid the bounce points is expected to be `called_for`.
    """

    sites: FloatArray
    spacing: float
    log_factors: FloatArray
    shares: FloatArray
    variances: FloatArray
    detectable: Mask

    @property
    def best(self) -> int:
        """The index of the most probable kind."""
        return int(self.log_factors.argmax())

    @property
    def log_factor(self) -> float:
        """The log evidence for a layer of any kind, less that for none."""
        return float(logsumexp(self.log_factors) - np.log(len(self.log_factors)))

    @property
    def probabilities(self) -> FloatArray:
        """Of each kind, if there is a layer."""
        return np.asarray(softmax(self.log_factors))

    def _averaged(self, means: FloatArray, variances: FloatArray, relative: float) -> FloatArray:
        mean = self.probabilities @ means
        spread = self.probabilities @ (variances + (means - mean) ** 2)
        return np.array([mean, np.sqrt(spread + (relative * mean) ** 2)])

    def _scaled(self, sizes: FloatArray, relative: float) -> FloatArray:
        return self._averaged(sizes[:, None] * self.shares, sizes[:, None] ** 2 * self.variances, relative)

    @property
    def thickness(self) -> FloatArray:
        """The mean and the error (2, site) over all kinds, in km. They are the same at every site."""
        return self._averaged(THICKNESS[:, None] + 0 * self.shares, 0 * self.variances, _CELL)

    @property
    def dlnvs(self) -> FloatArray:
        """The same of the share times dlnVs, in percent."""
        return self._scaled(DLNVS, float(np.hypot(_CELL, BASAL_THEORY.usual)))

    @property
    def strength(self) -> FloatArray:
        """The same of the share times the thickness and dlnVs, in percent km."""
        return self._scaled(THICKNESS * DLNVS, BASAL_THEORY.usual)

    @property
    def significant(self) -> Mask:
        """Mark the sites at which the share is clearly above 0, and the layer too strong for a smooth anomaly.

        There are none unless the share reaches `CLEAR_BASAL` errors at one of them.
        """
        share, error = self._averaged(self.shares, self.variances, 0.0)
        ratio = share / np.sqrt(self.probabilities @ self.variances)
        clear = (ratio > CLEAR_STEP.usual) & (ratio.max() > CLEAR_BASAL.usual)
        return np.asarray(clear & (share > 2 * error) & (np.abs(self.strength[0]) > WEAKEST_BASAL.usual))

    @property
    def called_for(self) -> bool:
        """Whether the layer gains `NEEDED` in log evidence, and is significant somewhere."""
        return bool(self.log_factor >= NEEDED.usual and self.significant.any())


@dataclass(frozen=True, eq=False)
class BasalTable:
    """The `exact_changes` (kind, record, sample) of all `KINDS`, and the records' `footprints`."""

    footprints: Footprints
    changes: FloatArray

    def waves(self, zone: Zone) -> FloatArray:
        """The change (record, sample) of the synthetics by a zone's most probable kind."""
        return self.footprints.waves(self.changes[zone.best], zone.shares[zone.best])

    def most_like(self, waves: FloatArray, weights: FloatArray) -> FloatArray:
        """The change by the layer all over the globe, or a share of it, that is nearest to `waves` under `weights`."""
        matches, powers = (np.sum(weights**2 * self.changes * own, axis=(1, 2)) for own in (waves, self.changes))
        shares = np.clip(matches / powers, 0, 1)
        best = np.argmax(shares * (2 * matches - shares * powers))
        return np.asarray(shares[best] * self.changes[best])


def with_basal_block(problem: Problem, operator: FloatArray) -> Problem:
    """The problem with a basal layer, whose `operator` takes independent unknowns of the size `BASAL_SHARE`."""
    block = Block(BASAL, operator.shape[1], IndependentPrior.alike(operator.shape[1], BASAL_SHARE), nuisance=True)
    nuisance, image = ([own for own in problem.blocks if own.nuisance == wanted] for wanted in (True, False))
    data_sets = [
        replace(data, operators={**data.operators, BASAL: operator}, cache={}) if data.name == WAVEFORMS else data
        for data in problem.data_sets
    ]
    return replace(problem, blocks=[*nuisance, block, *image], data_sets=data_sets)


def without_basal_block(problem: Problem) -> Problem:
    """The inverse of `with_basal_block`."""
    data = waveform_rows(problem)[0]
    data = replace(data, operators={name: own for name, own in data.operators.items() if name != BASAL}, cache={})
    blocks = [block for block in problem.blocks if block.name != BASAL]
    return replace(problem, blocks=blocks, data_sets=[data, *problem.data_sets[1:]])


def waveform_rows(problem: Problem) -> tuple[DataSet, slice]:
    """The waveforms of a joint problem, which come first, and their place among its observations."""
    data = problem.data_sets[0]
    assert data.name == WAVEFORMS
    return data, slice(len(data.residuals))


def with_rows_added(problem: Problem, rows: FloatArray) -> Problem:
    """The problem with whitened `rows` added to the residuals of its waveforms."""
    data = waveform_rows(problem)[0]
    return replace(problem, data_sets=[replace(data, residuals=data.residuals + rows), *problem.data_sets[1:]])


class BasalSearch:
    """The waves of a `table`, as the whitened rows of some `waveforms` hold them."""

    def __init__(self, table: BasalTable, waveforms: WaveformProblem) -> None:
        self.table, self._waveforms, self._root = table, waveforms, share_root(table.footprints.sites)

    @cached_property
    def _sampling(self) -> FloatArray:
        """(record, sample, row): through each record's pulse, echoes and whitening, in the order of the rows."""
        own, order, parts = self._waveforms, self._waveforms.equations.records, []
        for some in own.given.tied.chunks():
            linear = Linearised(own.given.tied, own.about.terms, own.about.radial, order[some])
            parts.append(linear.sampling() @ np.swapaxes(own.whitening.matrix[some], 1, 2))
        return np.concatenate(parts)

    def rows(self, waves: FloatArray) -> FloatArray:
        """The whitened rows of a change (record, sample) of the synthetics."""
        whitened = np.einsum("rs,rsk->rk", waves[self._waveforms.equations.records], self._sampling)
        return np.asarray(whitened[self._waveforms.whitening.rows])

    def operator(self, kind: int) -> FloatArray:
        """The derivatives (row, mode) by the modes of `share_root`, for one of `KINDS`."""
        own = self._waveforms
        partials = self.table.footprints.partials(self.table.changes[kind], own.equations.records, self._sampling)
        return np.asarray(partials[own.whitening.rows] @ self._root.astype(np.float32))

    def with_zone(self, problem: Problem, zone: Zone) -> Problem:
        """The problem with the shares of a zone's most probable kind as unknowns.

        No real layer is just of that kind, and Kirchhoff's approximation is not exact. So the waves may also lean by
        `BASAL_THEORY` towards those of each other kind of the same sign, or what they miss would go into the image.
        """
        prints, changes, best = self.table.footprints, self.table.changes, zone.best
        others = (kind for kind in np.flatnonzero(DLNVS * DLNVS[best] > 0) if kind != best)
        leanings = np.transpose(
            [self.rows(prints.waves(changes[kind] - changes[best], zone.shares[best])) for kind in others]
        )
        leanings *= BASAL_THEORY.usual / BASAL_SHARE.usual
        return with_basal_block(problem, np.hstack([self.operator(best), leanings], dtype=np.float32))

    def _misfit(self, posterior: Posterior, kind: int, left: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Q and q of `marginal_misfit` for the modes in units of their prior, given what the posterior has `left`."""
        problem, factor = posterior.problem, posterior.factor
        operator, gradient = (
            self.operator(kind) * np.float32(BASAL_SHARE.usual),
            np.zeros((problem.size, len(self._root))),
        )
        for name, own in waveform_rows(problem)[0].operators.items():
            gradient[problem.places[name]] = times(own.T, operator)
        absorbed = factor.whitened(factor.deviations[:, None] * posterior.modes.project(gradient))
        return operator.T @ operator - absorbed.T @ absorbed, left @ operator

    def zone(self, posterior: Posterior) -> Zone:
        """The layer that the data call for beside a `posterior` without one, all of whose unknowns may follow."""
        problem, prints, root = posterior.problem, self.table.footprints, self._root * BASAL_SHARE.usual
        left = (problem.observed - problem.predict(posterior.mean))[waveform_rows(problem)[1], 0]
        middle = prints.bounce_points[(prints.bounce_points @ prints.bounce_points.mean(axis=0)).argmax()]
        probe, found = np.linalg.solve(root, sphere.distance(prints.sites, middle) < BASAL_PROBE.usual), []
        for kind in range(len(KINDS)):
            curvature, pull = self._misfit(posterior, kind, left)
            gains, vectors = np.linalg.eigh(curvature.astype(float))
            gains, pull, shapes = np.maximum(gains, 0), pull @ vectors, root @ vectors
            expected_squares = (gains * (probe @ vectors)) ** 2 + gains
            factor, expected = (np.sum(x / (1 + gains) - np.log1p(gains)) / 2 for x in (pull**2, expected_squares))
            variances, recovered = shapes**2 @ (1 / (1 + gains)), shapes @ (probe @ vectors * gains / (1 + gains))
            clear = recovered > np.maximum(
                CLEAR_BASAL.usual * np.sqrt(variances), WEAKEST_BASAL.usual / abs(THICKNESS[kind] * DLNVS[kind])
            )
            detectable = expected - np.log(len(KINDS)) >= NEEDED.usual and clear.any()
            found.append((factor, shapes @ (pull / (1 + gains)), variances, detectable))
        return Zone(prints.sites, prints.spacing, *map(np.array, zip(*found, strict=True)))

    def zone_beside(self, posterior: Posterior) -> Zone:
        """The same at the hyperparameters of a `posterior` that holds a layer already."""
        return self.zone(Posterior(without_basal_block(posterior.problem), posterior.hyperparameters))
