"""The radial model, source pulses, station echoes and errors of a set of records, found together by Gauss-Newton steps.

Each step has exact synthetics and fresh partials for whole shells. A record's own delay of ScS is left wide open here,
to stand in for the lateral structure that the 3-D inversion will then explain.
"""

from dataclasses import dataclass, replace

import numpy as np

from lowermost.arrays import FloatArray, IndexArray
from lowermost.earth import sphere
from lowermost.earth.radial import RadialModel
from lowermost.inverse.evidence import infer
from lowermost.inverse.posterior import Posterior
from lowermost.inverse.problem import Problem
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.harmonics import Harmonics
from lowermost.model.bases.radial import Radial
from lowermost.model.expectations import CALIBRATION_DELAY, Priors
from lowermost.model.gaussian_priors import GaussianPrior, MixedPrior
from lowermost.model.parameters import Parameters
from lowermost.model.unknowns import Block
from lowermost.routes.waveform.partials import Partials
from lowermost.routes.waveform.record.linearisation import (
    DELAY,
    Linearised,
    RadialWaves,
    Terms,
    TiedWindows,
    first_terms,
    linearised,
)
from lowermost.routes.waveform.record.noise import ErrorModel, Noise
from lowermost.routes.waveform.record.unknowns import ECHOES, PULSES, tap_blocks, waveform_data_set

LAYERS = "layers"  # the name of the block of whole shells
_LONGEST_STEPS = np.array([0.5, 3.0, 2.5])  # of a record's log gain, static and delay
_LARGEST_STEP, _SETTLED = 2.0, 0.1  # percent of a velocity in a layer
LOWEST_CHANGE = -85.0  # percent; a linear step could take Q below 0
_FEWEST_STEPS, _REGIONAL_STEPS = 3, 2  # which the delays and the noise need, even if the layers stay; and by region
_EVIDENCE_STEPS = 3  # of the hyperparameters, in each of those
_UNEXPLAINED = 0.3  # of the waveform of a lateral anomaly, which a calibration would count as noise
_REGION, _REGION_RECORDS, _MOST_REGIONS = 5.0, 20, 12  # the least radius of a region in degrees, and its records
_PROBED = 500  # records on which the error of single scattering is measured


@dataclass(frozen=True, eq=False)
class Linearisation:
    """All that the records are linear about.

    Attributes:
        profiles, member: the radial models (model, parameter × layer) in percent of the start, and each record's own.
        radial, shells: their waves, and their partials (record, parameter × layer, sample) for whole shells.
    """

    profiles: FloatArray
    member: IndexArray
    radial: RadialWaves
    shells: FloatArray
    terms: Terms
    noise: Noise


@dataclass(frozen=True, eq=False)
class Calibration:
    """What `calibrate` finds.

    Attributes:
        about: the last radial model, with the terms and the noise that remain once its layers may vary by region.
        base: the `Partials.exact` synthetics of the reference model.
        profiles: (iteration, parameter × layer): the radial model in percent of the start, from the CMB up.
        errors: the posterior deviations of the last.
        variance: per iteration, the power of the residuals over that of the data, without the records' own delays.
        resolved: per iteration, the number of combinations of layers that the data determine.
        nonlinearity: the share by which the Born waveforms of an anomaly of 1% rms miss the exact ones.
        doubts: a sentence if the layers have not settled.
    """

    about: Linearisation
    base: FloatArray
    profiles: FloatArray
    errors: FloatArray
    variance: FloatArray
    resolved: FloatArray
    nonlinearity: float
    doubts: list[str]


def layer_block(parameters: Parameters, edges: FloatArray, nuisance: bool) -> Block:
    """The parameters in whole shells between the radii `edges`."""
    shells = Basis(Harmonics(0), Radial(edges))
    return Block(LAYERS, len(parameters) * shells.size, parameters.prior(shells), nuisance)


def shell_partials(partials: Partials, model: RadialModel, edges: FloatArray, profile: FloatArray) -> FloatArray:
    """The partials (record, parameter × layer, sample) per percent of `model`, at that model changed by a `profile`."""
    records, shells = zip(
        *partials.shells(Parameters(partials.parameters).changed(model, edges, profile), edges), strict=True
    )
    scale = (1 / (1 + profile / 100)).astype(np.float32)[:, None]
    return np.asarray(np.concatenate(shells)[np.argsort(np.concatenate(records))] * scale, np.float32)


def radial_waves(partials: Partials, model: RadialModel, base: FloatArray, slowness: FloatArray) -> RadialWaves:
    """The waves of a `model`. `base` holds the `exact` synthetics of the reference model, and `slowness` that of S."""
    exact, moveout = partials.with_moveout(model, slowness)
    return RadialWaves(exact - base, moveout)


def variance_of(records: TiedWindows, terms: Terms, radial: RadialWaves) -> float:
    """The share of the records' power that a radial model leaves, with the `terms` but no record's own delay."""
    terms, sums = replace(terms, own=terms.own * (np.arange(3) != DELAY)), np.zeros(2)
    for chosen in records.chunks():
        linear = Linearised(records, terms, radial, chosen)
        observed, left = (
            records.windows.inside[chosen] * x for x in (linear.observed, linear.observed - linear.predicted)
        )
        sums += np.sum((np.array([left, observed]) / np.abs(observed).max(axis=1, keepdims=True)) ** 2, axis=(1, 2))
    return float(sums[0] / sums[1])


def _stepped(own: FloatArray, found: FloatArray) -> FloatArray:
    """Records' iterated terms, after the step that `ErrorModel.own_terms` has `found`."""
    step = found[:, : DELAY + 1] - own * (np.arange(3) == DELAY)
    return np.asarray(own + np.clip(step, -_LONGEST_STEPS, _LONGEST_STEPS))


def region_weights(midpoints: FloatArray) -> FloatArray:
    """Smooth functions (record, region) of the paths' `midpoints`, whose random sum has unit variance."""
    centres: list[FloatArray] = []
    apart = sphere.distance(midpoints, midpoints[0]) + _REGION
    while len(centres) < np.clip(len(midpoints) // _REGION_RECORDS, 1, _MOST_REGIONS) and apart.max() >= _REGION:
        centres.append(midpoints[apart.argmax()])
        apart = (distances := sphere.distance(midpoints[:, None], np.array(centres))).min(axis=1)
    weights = np.exp(-((distances / max(_REGION, apart.max())) ** 2))
    return np.asarray(weights / np.linalg.norm(weights, axis=1, keepdims=True))


class Calibrator:
    """Gauss-Newton steps for the taps, the records' own terms, the noise and a block of `layers`."""

    def __init__(self, records: TiedWindows, layers: Block, priors: Priors) -> None:
        self._records, self._layers, self._priors = records, layers, priors
        self.errors = ErrorModel(records, priors, priors[CALIBRATION_DELAY].usual)

    def step(
        self, now: Linearisation, last: Posterior | None, regions: FloatArray | None = None
    ) -> tuple[Linearisation, Posterior]:
        """The terms and the noise after one step, and the posterior of the taps and of the whole layers.

        With `regions`, which are given as `region_weights`, each has layers of its own instead. Those are changes of
        the radial models of `now`.
        """
        records, layers = self._records, self._layers
        sampled, shells = linearised(records, now.terms, now.radial, now.shells)
        whitening, known = self.errors.whitening(sampled, now.noise), 0 * sampled.residual
        operator = whitening.flat(shells)
        if regions is None:
            known = (now.profiles[now.member, None] @ shells)[:, 0]
        else:
            assert isinstance(layers.prior, GaussianPrior)
            count, weights = regions.shape[1], regions[np.nonzero(whitening.rows)[0]].astype(operator.dtype)
            layers = Block(LAYERS, count * layers.size, MixedPrior([layers.prior] * count, np.eye(count)))
            operator = (weights[:, :, None] * operator[:, None]).reshape(len(operator), -1)
        data = waveform_data_set(records, np.arange(len(shells)), sampled, whitening, known, {LAYERS: operator})
        problem = Problem([*tap_blocks(records), layers], [data], self._priors)
        found = infer(problem, start=last.hyperparameters if last else None, most_steps=_EVIDENCE_STEPS)
        left = whitening.restored((problem.observed - problem.predict(found.mean))[:, 0])
        own, noise = self.errors.renewed(sampled, left, now.noise)
        pulses, echoes = (
            found.block(PULSES).reshape(now.terms.pulses.shape),
            found.block(ECHOES).reshape(now.terms.echoes.shape),
        )
        return replace(now, terms=Terms(pulses, echoes, _stepped(now.terms.own, own)), noise=noise), found

    def by_region(self, now: Linearisation, last: Posterior | None = None) -> Linearisation:
        """The terms and the noise once the layers may differ from region to region.

        With one radial model for all, the signal of a region that is unlike the rest would count as its records' error.
        """
        regions = region_weights(sphere.midpoint(*np.swapaxes(sphere.normalised(self._records.ends), 0, 1)))
        for _ in range(_REGIONAL_STEPS):
            now, last = self.step(now, last, regions)
        return now

    def nonlinearity(self, now: Linearisation, exact: FloatArray, probe: FloatArray) -> float:
        """The share of the `exact` change by the layers `probe` that the partials miss, as the inversion sees it.

        The exact synthetics stand in for the records, so their statics and delays are taken out in the same way.
        """
        records = self._records
        windows = replace(records.windows, observed=records.windows.synthetic + now.radial.change + exact)
        ideal = replace(records, windows=windows, correction=0 * records.correction)
        chosen = np.arange(len(exact))[:: 1 + len(exact) // _PROBED]
        unexplained = np.sqrt(np.sum(exact**2 * windows.inside, axis=1) / windows.inside.sum(axis=1)) * _UNEXPLAINED
        noise = replace(now.noise, level=np.maximum(now.noise.level, unexplained))
        terms = Terms(0 * now.terms.pulses, 0 * now.terms.echoes, 0 * now.terms.own)
        for _ in range(_FEWEST_STEPS):
            sampled = Linearised(ideal, terms, now.radial, chosen).sampled()
            found = self.errors.own_terms(
                sampled, sampled.residual, self.errors.whitening(sampled, noise, chosen, True)
            )
            terms.own[chosen] = _stepped(terms.own[chosen], found)
        sampled, expected = (
            Linearised(ideal, terms, now.radial, chosen).sampled(),
            (probe @ now.shells[chosen])[:, records.kept],
        )
        whitening = ErrorModel(records, self._priors).whitening(sampled, noise, chosen)
        missed, whole = np.linalg.norm(
            whitening.flat(np.stack([sampled.residual - expected, expected], axis=1)), axis=0
        )
        return float(missed / max(whole, 1e-300))


def calibrate(
    records: TiedWindows,
    partials: Partials,
    models: tuple[RadialModel, RadialModel],
    edges: FloatArray,
    most_steps: int,
    parameters: Parameters,
    priors: Priors,
) -> Calibration:
    """Iterate from a starting model without pulses or echoes, until the layers settle.

    Args:
        models: the reference model, whose synthetics the windows hold, and the model to start from.
        edges: the radii of the layers in km.
        most_steps: in which the layers may change. With 0 they keep the starting model.
    """
    (reference, start), count, slowness = models, len(edges) - 1, records.slowness[0]
    calibrator = Calibrator(records, layer_block(parameters, edges, nuisance=False), priors)
    base, moveout = partials.with_moveout(reference, slowness)

    def waves_of(profile: FloatArray) -> RadialWaves:
        return radial_waves(partials, parameters.changed(start, edges, profile), base, slowness)

    scales, terms = np.repeat(parameters.scales, count), first_terms(records)
    profile, radial = 0 * scales, RadialWaves(0 * base, moveout) if start is reference else waves_of(0 * scales)
    shells = shell_partials(partials, start, edges, profile)
    noise = calibrator.errors.first_noise(linearised(records, terms, radial, shells)[0])
    now, found = Linearisation(profile[None], np.zeros(len(base), int), radial, shells, terms, noise), None
    history = [(profile, variance_of(records, terms, radial), 0.0)]
    for step in range(max(most_steps, _FEWEST_STEPS)):
        now, found = calibrator.step(now, found)
        wanted = (np.maximum(found.block(LAYERS), LOWEST_CHANGE) - profile) * (step < most_steps)
        errors = found.errors(LAYERS)
        if moves := bool(np.any(np.abs(wanted) > np.maximum(_SETTLED * scales, errors / 2))):
            profile = profile + wanted / max(np.abs(wanted / scales).max() / _LARGEST_STEP, 1)
            shells = shell_partials(partials, start, edges, profile)
            now = replace(now, profiles=profile[None], radial=waves_of(profile), shells=shells)
        history.append((profile, variance_of(records, now.terms, now.radial), found.resolved(LAYERS)))
        if not moves and step + 1 >= _FEWEST_STEPS:
            break
    unsettled = (
        f"The 1-D model still moved by {np.abs(wanted / scales).max():.1f}% in its last step. Raise `iterations`."
    )
    # The shear velocities of the lower half, for an rms of 1%.
    probe = np.sqrt(2) * np.outer(parameters.voigt > 0, np.arange(count) < count / 2).ravel()
    nonlinearity = calibrator.nonlinearity(now, waves_of(profile + probe).change - now.radial.change, probe)
    profiles, variances, resolved = map(np.array, zip(*history, strict=True))
    about = calibrator.by_region(now, found)
    return Calibration(about, base, profiles, errors, variances, resolved, nonlinearity, [unsettled] if moves else [])
