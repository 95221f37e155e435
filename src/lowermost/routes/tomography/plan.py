"""What the rules of the travel-time route need to know: which files each set-up reads, and which it shares."""

from __future__ import annotations

import hashlib
import json
import os
import re
from typing import TYPE_CHECKING, Any

from lowermost.routes.common.basis_settings import BasisSettings
from lowermost.routes.tomography.settings import DATA_KEYS, TomographySetup
from lowermost.settings.base import dump
from lowermost.settings.corrections import MantleFile

if TYPE_CHECKING:
    from lowermost.workflow.planning.plan import Plan

_BYTES_PER_TIME, _PICKS_PER_EVENT = 40, 300  # for sizing jobs before the picks exist


def _key(words: str, content: Any) -> str:
    """A readable file name that differs whenever `content` does."""
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:8]
    return f"{re.sub(r'[^A-Za-z0-9.]+', '-', words)}-{digest}"


class TomographyPlan:
    """Kernels and mantle delays are named after their settings, so set-ups that agree on those share the files.

    Attributes:
        runs: every inversion, by the path of its result below tomography/ without ".nc": each set-up's model, and the
            members of its scans.
        kernels, mantles: the parameters of each job, by its key.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, self.setups = plan, plan.study.tomography
        self.kernels: dict[str, dict[str, Any]] = {}
        self.mantles: dict[str, tuple[MantleFile, dict[str, Any]]] = {}
        self.runs = {f"{name}/model": setup for name, setup in self.setups.items()}
        for name in self.setups:
            self.runs |= {run: setup for run, (_, _, setup) in self._scans(name).items()}
        self._inputs = {run: self._register(run, setup) for run, setup in self.runs.items()}

    def _scans(self, name: str) -> dict[str, tuple[str, str, TomographySetup]]:
        setup = self.setups[name]
        changes: list[tuple[str, Any, str]] = [("thickness", km, f"{km:g} km") for km in setup.appraisal.thicknesses]
        changes += [("mantle", model, model) for model in setup.appraisal.mantles]
        return {
            f"{name}/scans/{_key(f'{key} {label}', value)}": (key, label, setup.model_copy(update={key: value}))
            for key, value, label in changes
        }

    def _kernel_files(self, setup: TomographySetup, basis: BasisSettings) -> list[str]:
        kernel = dump(setup.kernel, "kind", "batches") if setup.kernel.kind == "ray" else dump(setup.kernel)
        radial = {"radial": "nodes" if basis.linear else "layers"}
        job = {"kernel": kernel, "basis": basis.model_dump(mode="json") | radial, "thickness": float(setup.thickness)}
        key, count = _key(f"{setup.kernel.kind} {basis.kind}", _floats(job)), setup.kernel.batches
        self.kernels[key] = job
        return [f"{self.plan.out}/kernels/{key}/{batch}-of-{count}.nc" for batch in range(count)]

    def _mantle_files(self, run: str, setup: TomographySetup) -> list[str]:
        model = self.plan.mantle_named(setup.mantle, f"tomography.{run.split('/')[0]}")
        if model is None:
            return []
        region = dump(setup.basis, "kind", "size", "level", "centre", "radius") if setup.basis.radius else None
        job = _floats({"variable": model.variable, "thickness": setup.thickness, "region": region})
        key = _key(f"{model.label} {setup.thickness:g}km", [model.path, job])
        self.mantles[key] = model, job
        return [f"{self.plan.out}/corrections/{key}.nc"]

    def _register(self, run: str, setup: TomographySetup) -> dict[str, Any]:
        return {
            "picks": self.plan.picks,
            "model": self.plan.model,
            "corrections": f"{self.plan.out}/corrections.nc",
            "mantle": self._mantle_files(run, setup),
            "kernels": [path for basis in setup.bases for path in self._kernel_files(setup, basis)],
            "prior_mean": self.prior_mean(run)[0],
        }

    def prior_mean(self, run: str) -> tuple[list[str], dict[str, Any]]:
        """The published model that is a run's prior mean, as `Plan.mantle_input` gives it."""
        return self.plan.mantle_input(self.runs[run].bayesian.prior_mean or "none", f"tomography.{run.split('/')[0]}")

    def posterior_settings(self, run: str) -> dict[str, Any]:
        """What a run's posterior depends on. The papers' methods take that of the default, in the same basis."""
        setup = self.runs[run].bayesian
        chosen = dump(setup, *DATA_KEYS, "regularisation", "damping", "prior_mean", "priors") or {}
        return chosen | {"appraisal": dump(setup.appraisal, "cell")}

    def data_source(self, name: str) -> dict[str, Any]:
        """The files and settings that choose a set-up's times and their kernels, whatever is done with them."""
        setup, files = self.setups[name], self.inputs(f"{name}/model")
        files = files | {"kernels": files["kernels"][: setup.kernel.batches], "prior_mean": []}
        return {"files": files, "settings": dump(setup, *DATA_KEYS)}

    def joint_source(self, name: str, leading: bool) -> dict[str, Any]:
        """The files and settings of a set-up's times for a joint model, which solves in its own way.

        The regularisation and the prior mean of a posterior count only if the times are `leading`: without waveforms.
        """
        if not leading:
            source = self.data_source(name)
            return source | {"settings": source["settings"] | dump(self.setups[name], "priors")}
        run = f"{name}/model"
        files = self.data_source(name)["files"] | {"prior_mean": self.inputs(run)["prior_mean"]}
        settings = {key: value for key, value in self.posterior_settings(run).items() if key != "appraisal"}
        return {"files": files | {"prior_variable": self.prior_mean(run)[1]["variable"]}, "settings": settings}

    def posterior(self, run: str) -> list[str]:
        """A run's posterior.nc, which runs that agree share. A member of a scan has one only if that is its model."""
        if not run.endswith("/model") and self.runs[run].bayesian is not self.runs[run]:
            return []
        owner = next(other for other in self.runs if self.posterior_settings(other) == self.posterior_settings(run))
        return [f"{self.plan.out}/tomography/{owner.removesuffix('/model')}/posterior.nc"]

    def run_of(self, folder: str) -> str:
        """The run whose posterior lies in this folder below tomography/."""
        return folder if folder in self.runs else f"{folder}/model"

    def inputs(self, run: str) -> dict[str, Any]:
        """The fields of `routes.tomography.data.TimeFiles` for a run, such as "castle/model"."""
        return self._inputs[run]

    def of_setups(self, field: str) -> list[str]:
        """All files of one kind, `mantle` or `kernels`, that the set-ups' own models need."""
        return sorted({path for name in self.setups for path in self.inputs(f"{name}/model")[field]})

    def settings(self, run: str) -> dict[str, Any]:
        """What a run's model depends on."""
        setup = self.runs[run]
        return setup.model_dump(mode="json", exclude={"appraisal"}) | {"appraisal": dump(setup.appraisal, "cell")}

    def appraisal_settings(self, name: str) -> dict[str, Any]:
        """What a set-up's appraisal.nc depends on."""
        return self.setups[name].model_dump(mode="json", exclude={"appraisal": {"thicknesses", "mantles", "sections"}})

    def report_sections(self) -> list[str]:
        """Each set-up's folder of figures."""
        return [f"{self.plan.out}/figures/tomography/{name}" for name in self.setups]

    def appraisals(self) -> list[str]:
        """The files that the route adds to the target `appraisal`."""
        folder = f"{self.plan.out}/tomography"
        return [path for name in self.setups for path in (f"{folder}/{name}/appraisal.nc", *self.scan_files(name))]

    def scan_files(self, name: str) -> list[str]:
        """The models of a set-up's scans."""
        return [f"{self.plan.out}/tomography/{run}.nc" for run in self._scans(name)]

    def scan_labels(self, name: str) -> list[tuple[str, str]]:
        """For each of `scan_files`, the key that was changed and its value."""
        return [(key, label) for key, label, _ in self._scans(name).values()]

    def model_paths(self, models: list[MantleFile]) -> list[str]:
        """Where published models lie, or will once downloaded."""
        return [self.plan.model_path(model) for model in models]

    def _times(self) -> float:
        tables = [path for table in self.plan.study.tables for path in table.input_files()]
        return sum(map(os.path.getsize, tables)) / _BYTES_PER_TIME + _PICKS_PER_EVENT * len(self.plan.events())

    def _matrix_megabytes(self, basis: BasisSettings) -> float:
        filled = 1.0 if basis.kind == "harmonics" else 0.3 if basis.radius else 0.1
        return 8e-6 * self._times() * basis.coefficients * filled

    def kernel_megabytes(self, key: str) -> float:
        """Memory for one batch of kernels."""
        job = self.kernels[key]
        matrix = self._matrix_megabytes(BasisSettings.model_validate(job["basis"])) / job["kernel"]["batches"]
        return 1200 + 1000 * (job["kernel"]["kind"] == "wavefield") + 2 * matrix

    def run_megabytes(self, run: str) -> float:
        """Memory for an inversion or its appraisal."""
        bases = self.runs[run].bases
        direct = max(
            b.coefficients if self.runs[run].solver == "model_space" else min(b.coefficients, 4000) for b in bases
        )
        return 1000 + 48e-6 * direct**2 + sum(2.5 * self._matrix_megabytes(b) + 15e-3 * b.coefficients for b in bases)

    def threads(self, run: str) -> int:
        """Only large dense algebra gains from threads. On a busy machine, its many small calls lose heavily by them."""
        setup = self.runs[run]
        dense = [basis for basis in setup.bases if basis.kind == "harmonics" or setup.solver == "model_space"]
        return 4 if setup.solver == "data_space" or any(basis.coefficients > 2500 for basis in dense) else 1

    def minutes(self, batches: int = 1) -> float:
        """Run time of a job that handles every time, or one of several batches."""
        return 15 + self._times() / 1000 / batches


def _floats(content: Any) -> Any:
    """Settings with every number a float, so that 290 and 290.0 name the same file."""
    return json.loads(json.dumps(content), parse_int=float)
