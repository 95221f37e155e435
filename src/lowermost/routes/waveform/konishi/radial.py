"""Waveform inversion for a radial model, iterated with fresh synthetics and partials, and the error of one step."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.earth.radial import RadialModel
from lowermost.files.netcdf import variable
from lowermost.inverse.choice import akaike
from lowermost.inverse.solvers import ConjugateGradients
from lowermost.routes.waveform.data.files import WaveformData
from lowermost.routes.waveform.data.windows import Fit, Windows
from lowermost.routes.waveform.konishi.normal_equations import NormalEquations
from lowermost.routes.waveform.partials import Partials
from lowermost.routes.waveform.settings import RADIAL_KEYS, WaveformSetup
from lowermost.routes.waveform.start import survey_of, write_radial

_LARGEST_STEP = 3.0  # percent
_STEP_LENGTHS = (1.0, 0.5, 0.25)


@dataclass(frozen=True)
class Iterate:
    """A radial model as dlnVs in percent per layer, its variance and AIC, and the CG vectors spent on it so far."""

    dlnvs: FloatArray
    variance: float
    aic: float
    vectors: int


def _step(
    partials: Partials, fit: Fit, model: RadialModel, edges: FloatArray, samples_per_datum: float
) -> tuple[FloatArray, int]:
    """The linearised change of each layer in percent, and the number of CG vectors at which AIC stopped it."""
    sums = NormalEquations.zeros(1, len(edges) - 1)
    for records, shells in partials.shells(model, edges):
        sums.add(fit, records, shells, np.zeros((len(records), 1), int))
    system = sums.system(np.arange(1), samples_per_datum)
    solver = ConjugateGradients(system, lambda vectors: vectors / np.diff(edges)[:, None])
    steps = solver.path(solver.candidates, system.observed)
    best = int(np.argmin(akaike(system.misfits(steps)[0], system.counts.sum(), solver.candidates)))
    return steps[:, best] / max(np.abs(steps[:, best]).max() / _LARGEST_STEP, 1), best + 1


def invert_radial(
    partials: Partials,
    windows: Windows,
    reference: RadialModel,
    edges: FloatArray,
    statics: bool,
    samples_per_datum: float,
    most_iterations: int,
) -> list[Iterate]:
    """Gauss-Newton iterates for the layers between the radii `edges`, starting with the reference model itself.

    Every variance is that of exact synthetics, with statics measured anew. After the first step, the iteration ends
    when AIC no longer falls.
    """
    base, count = partials.toroidal(reference), windows.inside.sum() / samples_per_datum

    def scored(dlnvs: FloatArray, fit: Fit, vectors: int) -> Iterate:
        return Iterate(dlnvs, fit.variance, float(akaike(np.array(fit.variance), count, np.array(vectors))), vectors)

    fit = windows.fit(statics)
    history = [scored(np.zeros(len(edges) - 1), fit, 0)]
    for _ in range(most_iterations):
        last = history[-1]
        step, vectors = _step(partials, fit, reference.perturbed(edges, last.dlnvs / 100), edges, samples_per_datum)
        for length in _STEP_LENGTHS:
            dlnvs = last.dlnvs + length * step * (1 + last.dlnvs / 100)
            fit = windows.fit(statics, partials.toroidal(reference.perturbed(edges, dlnvs / 100)) - base)
            if fit.variance < last.variance:
                break
        trial = scored(dlnvs, fit, last.vectors + vectors)
        if trial.variance >= last.variance or (len(history) > 1 and trial.aic >= last.aic):
            break
        history.append(trial)
    return history


def born_error(
    partials: Partials, fit: Fit, model: RadialModel, edges: FloatArray, dlnvs: FloatArray
) -> tuple[float, float]:
    """How far the linearised change of the waveforms is from the exact one, for layers of `dlnvs` percent.

    Returns:
        The rms of the difference over that of the exact change, and over that of the residuals.
    """
    exact = partials.toroidal(model.perturbed(edges, dlnvs / 100)) - partials.toroidal(model)
    error = exact.copy()
    for records, shells in partials.shells(model, edges):
        error[records] -= dlnvs @ shells
    size, change, residual = (
        float(np.linalg.norm(part)) for part in (error * fit.weights, exact * fit.weights, fit.residual)
    )
    return size / max(change, 1e-30), size / max(residual, 1e-30)


def radial_dataset(reference: RadialModel, data: WaveformData, setup: WaveformSetup) -> xr.Dataset:
    """Invert for the grid's layers as whole shells."""
    history = [Iterate(np.zeros(len(data.edges) - 1), np.nan, np.nan, 0)]
    if not data.warning:
        partials, samples = Partials(survey_of(data), data.windows), setup.redundancy / data.windows.interval
        history = invert_radial(partials, data.windows, reference, data.edges, data.statics, samples, setup.iterations)
    described = {
        "variance": ("1", "power of the residuals over that of the data, from exact synthetics"),
        "aic": ("1", "Akaike's information criterion"),
        "vectors": ("1", "CG vectors of all iterations so far"),
    }
    layers = [step.dlnvs for step in history]
    return xr.Dataset(
        {
            name: variable("iteration", [getattr(step, name) for step in history], *text)
            for name, text in described.items()
        }
        | {"dlnvs": variable(("iteration", "layer"), layers, "percent", "shear velocity anomaly, from the CMB up")}
        | {"edges": data.every["edges"].variable}
    )


def make_radial(
    reference: RadialModel, data: str | Path, setup: WaveformSetup, output: str | Path, model_output: str | Path
) -> None:
    """Write radial.nc and radial.poly."""
    found = radial_dataset(reference, WaveformData.read(data), setup)
    model = reference.perturbed(found["edges"].values, found["dlnvs"].values[-1] / 100)
    write_radial(found, model, setup.model_dump(include={*RADIAL_KEYS}), output, model_output)
