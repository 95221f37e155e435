"""waveform_inversion/<name>/appraisal.nc: the shared tests, and how the model changes with data, start and grid."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from lowermost.arrays import IndexArray
from lowermost.earth.radial import RadialModel
from lowermost.files.netcdf import read_netcdf, variable, write_netcdf
from lowermost.inverse.choice import Inversion
from lowermost.model.priors import Prior
from lowermost.routes.common.appraisal import appraise
from lowermost.routes.common.model_file import build_prior
from lowermost.routes.waveform.data.files import WaveformData
from lowermost.routes.waveform.konishi import checks
from lowermost.routes.waveform.konishi.files import Equations
from lowermost.routes.waveform.konishi.inversion import layer_means, solver_for
from lowermost.routes.waveform.konishi.radial import born_error
from lowermost.routes.waveform.partials import Partials
from lowermost.routes.waveform.settings import SOLVE_KEYS, WaveformSetup
from lowermost.routes.waveform.start import survey_of
from lowermost.routes.waveform.variants import HALVES, Variant, random_halves, recoveries, variant_variables

_COMPARED_VECTORS = 5
_COARSER = {"coarser sideways": (2, 1), "coarser in depth": (1, 2), "coarser both ways": (2, 2)}


class Checks:
    """Variants of one inversion, all with its number of CG vectors or its damping."""

    def __init__(self, data: WaveformData, equations: Equations, setup: WaveformSetup, parameter: float) -> None:
        self._data, self._equations, self._setup = data, equations, setup
        self.prior = build_prior(data.basis, setup.regularisation)
        self.inversion = Inversion(
            solver_for(equations.system(setup.redundancy), self.prior, setup), data.basis, parameter
        )
        self._voxels, self._layers = data.voxels, data.basis.radial.size

    def _again(
        self, check: str, name: str, equations: Equations, groups: IndexArray, prior: Prior | None = None
    ) -> Variant:
        system = equations.system(self._setup.redundancy, groups)
        model = solver_for(system, prior or self.prior, self._setup).solve(self.inversion.parameter, system.observed)
        found = self._equations.against_reference(self.inversion.model)
        return Variant(check, name, equations.against_reference(model), found, equations.sums.variances(groups, model))

    def _filled(self, grouping: str) -> IndexArray:
        groups = self._equations.groups(grouping)
        return np.asarray(groups[self._equations.sums.samples[groups] > 0])

    def variants(self, check: str, other: Equations | None, rng: np.random.Generator) -> Iterator[Variant]:
        """The models of one check; none for a check that gives no models."""
        equations = self._equations
        if check in ("noise", "block"):
            yield from recoveries(check, self.inversion, self._voxels, self._data.windows.inside.sum(), rng)
        elif check == "halves":
            for number, subsets in enumerate(random_halves(self._filled("lot"), HALVES, rng), 1):
                yield self._again(check, f"half {number}", equations, subsets)
        elif check == "splits":
            for grouping in ("event third", "station third", "turning point third"):
                for number, group in enumerate(self._filled(grouping), 1):
                    yield self._again(check, f"{grouping} {number}", equations, np.array([group]))
        elif check == "no_statics":
            yield self._again(check, "no statics", equations, equations.groups("no statics"))
        elif check == "other_start" and other:
            yield self._again(check, "other start", other, other.groups("event"))
        elif check == "coarser":
            for name, (lateral, radial) in _COARSER.items():
                prior = checks.coarsened(self.prior, self._voxels, self._layers, lateral, radial)
                yield self._again(check, name, equations, equations.groups("event"), prior)


def _shallow_variables(sums: xr.Dataset) -> dict[str, xr.Variable]:
    norms = np.sqrt(sums["voxel_squares"].values[..., None] * sums["shallow_squares"].values[:, None])
    cosines = sums["shallow_products"].values / np.maximum(norms, 1e-300)
    return {name: sums[name].variable for name in ("subset", "shallow", "shallow_position")} | {
        "shallow_cosine": variable(("subset", "voxel", "shallow"), cosines, "1", "between deep and shallow partials"),
        "voxel_coverage": variable("voxel", np.sqrt(sums["voxel_squares"].values[-1]), "1/percent", "√diag(AᵀA)"),
    }


def _born_variables(start: RadialModel, data: WaveformData, equations: Equations, inversion: Inversion) -> dict:
    fit = data.windows.fit(data.statics, equations.dataset["start_change"].values)
    means = layer_means(inversion, inversion.model)
    of_change, of_residuals = born_error(Partials(survey_of(data), data.windows), fit, start, data.edges, means)
    return {
        "born_error": variable(
            (), of_change, "1", "rms error of the Born waveforms of the layer means, over their rms"
        ),
        "born_error_of_residuals": variable((), of_residuals, "1", "the same over the rms of the residuals"),
    }


def make_appraisal(
    models: tuple[RadialModel, RadialModel],
    data_path: str | Path,
    parts: tuple[Sequence[str | Path], Sequence[str | Path]],
    model_path: str | Path,
    compare: Sequence[str | Path],
    setup: WaveformSetup,
    seed: int,
    output: str | Path,
) -> None:
    """Run the tests.

    Args:
        models: the reference and the starting model.
        parts: the files of normal equations for that start, and for the other start if that check is asked for.
        compare: the local paths of `setup.appraisal.compare`.
    """
    data, equations, model = WaveformData.read(data_path), Equations.read(parts[0]), read_netcdf(model_path)
    if data.warning:
        write_netcdf(xr.Dataset(attrs={"warning": data.warning}), output)
        return
    other, wanted = Equations.read(parts[1]) if parts[1] else None, setup.appraisal.checks
    tests, rng = Checks(data, equations, setup, model.attrs["parameter"]), np.random.default_rng(seed)
    result = appraise(tests.inversion, model, setup.appraisal, models[0], compare, seed)
    if variants := [variant for check in dict.fromkeys(wanted) for variant in tests.variants(check, other, rng)]:
        result = result.assign(variant_variables(variants, tests.inversion))
    if other:
        systems = tests.inversion.solver.system, other.system(setup.redundancy)
        cosines = checks.vector_cosines(*systems, tests.prior, _COMPARED_VECTORS)
        result["vector_cosine"] = variable(
            ("vector", "other_vector"), cosines, "1", "between the two starts' CG vectors"
        )
    if "shallow" in wanted:
        result = result.assign(_shallow_variables(equations.dataset))
    if "born_error" in wanted:
        result = result.assign(_born_variables(models[1], data, equations, tests.inversion))
    write_netcdf(result, output, setup.model_dump(include={*SOLVE_KEYS, "appraisal"}))
