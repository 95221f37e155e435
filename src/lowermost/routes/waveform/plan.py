"""What the rules of waveform inversion need to know: each step's settings, files and size."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from lowermost.routes.waveform.konishi.plan import KonishiPlan
from lowermost.routes.waveform.settings import (
    DATA_KEYS,
    MOST_VOXELS,
    MOST_VOXELS_OF_KONISHI,
    PARTIAL_KEYS,
    POSTERIOR_KEYS,
    SOLVE_KEYS,
    WaveformSetup,
    equation_megabytes,
    model_files,
    posterior_megabytes,
)
from lowermost.settings.base import dump

if TYPE_CHECKING:
    from lowermost.workflow.planning.plan import Plan

_USUAL_COLUMNS = 150  # of a grid that follows from the rays
_RECORDS_PER_EVENT = 100


class WaveformPlan:
    """Set-ups that agree on all that a step depends on use the files of the first of them.

    Every set-up has the steps of the default method, up to its posterior, since that gives it its errors.

    Attributes:
        bayesian: for each set-up, the one that those steps are run with.
        konishi: the plan of the set-ups that go on by the method of Konishi et al.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self.setups = plan, plan.study.waveform_inversion
        self.folder = f"{plan.out}/waveform_inversion"
        self.bayesian = {name: setup.bayesian for name, setup in self.setups.items()}
        others = {name: setup for name, setup in self.setups.items() if setup is not self.bayesian[name]}
        self.konishi, self.mantles, self.prior_means = KonishiPlan(plan, self.folder, others), {}, {}
        for name, setup in self.bayesian.items():
            self.mantles[name] = plan.mantle_input(setup.mantle, f"waveform_inversion.{name}")
            self.prior_means[name] = plan.mantle_input(setup.prior_mean or "none", f"waveform_inversion.{name}")

    def pattern(self, konishi: bool) -> str:
        """A regular expression for the names of the set-ups of one method, which holds each rule to its own."""
        names = [re.escape(name) for name in self.setups if (name in self.konishi.setups) == konishi]
        return "|".join(names) or "(?!)"

    def _owner(self, name: str, *keys: str) -> str:
        own = dump(self.setups[name], *keys)
        return next(other for other, setup in self.setups.items() if dump(setup, *keys) == own)

    def data(self, name: str) -> str:
        """Path of data.nc."""
        return f"{self.folder}/{self._owner(name, *DATA_KEYS)}/data.nc"

    def radial(self, name: str) -> str:
        """Path of radial.nc."""
        return self.konishi.radial(name) if name in self.konishi.setups else f"{self.folder}/{name}/radial.nc"

    def calibration_settings(self, name: str) -> dict[str, Any]:
        """Where a set-up's calibration starts, how many steps its layers may take, and what it expects."""
        setup = self.bayesian[name]
        start = setup.starting_model("main")
        steps = setup.iterations * (start == "inverted")
        return {
            "start": "reference" if start == "inverted" else start,
            "content": self._plan.digest(model_files(start)),
            "steps": steps,
            "parameters": list(setup.solved),
            "priors": dump(setup.priors),
            "mantle": self.mantles[name][1],
            "ellipticity": self._plan.study.corrections.ellipticity,
        }

    def posterior_settings(self, name: str) -> dict[str, Any]:
        """The settings of a set-up's posterior, beyond those of its equations."""
        setup = self.bayesian[name]
        return (dump(setup, *POSTERIOR_KEYS) or {}) | {"appraisal": dump(setup.appraisal, "cell")}

    def _sharer(self, name: str, steps: int) -> str:
        """The first set-up that agrees with this one on its calibration, and on so many `steps` after that."""

        def identity(key: str) -> list[Any]:
            setup = self.setups[key]
            first = dump(setup, *DATA_KEYS), self.calibration_settings(key), self.mantles[key][0]
            return [first, dump(setup, *PARTIAL_KEYS), self.posterior_settings(key)][: steps + 1]

        return next(other for other in self.setups if identity(other) == identity(name))

    def calibration(self, name: str) -> str:
        """Path of calibration.nc."""
        return f"{self.folder}/{self._sharer(name, 0)}/calibration.nc"

    def posterior(self, name: str) -> str:
        """Path of posterior.nc."""
        return f"{self.folder}/{self._sharer(name, 2)}/posterior.nc"

    def calibrated_inputs(self, name: str) -> dict[str, Any]:
        """The files that the partials of the default method start from."""
        start = model_files(self.calibration_settings(name)["start"])
        return {
            "model": self._plan.model,
            "data": self.data(name),
            "calibration": self.calibration(name),
            "start": start,
        }

    def posterior_files(self, name: str) -> dict[str, Any]:
        """The fields of `bayesian.problem.WaveformFiles`."""
        folder, parts = f"{self.folder}/{self._sharer(name, 1)}/full_equations", range(self.setups[name].batches)
        return self.calibrated_inputs(name) | {
            "start": self.calibration_settings(name)["start"],
            "equations": [f"{folder}/{part + 1}.nc" for part in parts],
            "prior_mean": self.prior_means[name][0],
            "prior_variable": self.prior_means[name][1]["variable"],
        }

    def posterior_inputs(self, name: str) -> list[str]:
        """All the files among those fields."""
        files = self.posterior_files(name)
        single = [files[key] for key in ("model", "data", "calibration")]
        return [*single, *model_files(files["start"]), *files["equations"], *files["prior_mean"]]

    def settings(self, name: str, step: str) -> dict[str, Any]:
        """Just those settings of a set-up that the `step` data, equations, model or appraisal depends on."""
        setup: WaveformSetup = self.setups[name]
        keys = {"data": DATA_KEYS, "equations": PARTIAL_KEYS}.get(step, SOLVE_KEYS)
        chosen = dump(setup, *keys) or {}
        if step == "appraisal":
            chosen |= dump(setup, *POSTERIOR_KEYS) or {}
        if step == "model":
            chosen["appraisal"] = dump(setup.appraisal, "cell")
        if step == "appraisal":
            chosen["appraisal"] = setup.appraisal.model_dump(mode="json", exclude={"sections"})
        return chosen

    def report_sections(self) -> list[str]:
        """Each set-up's folder of figures."""
        return [f"{self._plan.out}/figures/waveform_inversion/{name}" for name in self.setups]

    def appraisals(self) -> list[str]:
        """The files that the route adds to the target `appraisal`."""
        return [f"{self.folder}/{name}/appraisal.nc" for name in self.setups]

    def _voxels(self, name: str) -> int:
        setup, grid = self.setups[name], self.setups[name].grid
        return min(
            len(setup.solved) * grid.layers * (grid.shape[0] * grid.shape[1] if grid.shape else _USUAL_COLUMNS),
            MOST_VOXELS,
        )

    def complete(self, name: str) -> bool:
        """Whether the partials need spheroidal motion too."""
        return self.setups[name].solved != ("vs",) or self.setups[name].data.components != ["T"]

    def megabytes(self, name: str) -> float:
        """Memory of a job that holds the wavefields, the windows and the normal equations."""
        fields = 800 * (12.5 / self.setups[name].band[0]) ** 2 + 800 * self.complete(name)
        windows = 0.02 * _RECORDS_PER_EVENT * len(self._plan.events())
        voxels = self._voxels(name)
        own = posterior_megabytes(voxels, _RECORDS_PER_EVENT * len(self._plan.events()))
        others = equation_megabytes(min(voxels, MOST_VOXELS_OF_KONISHI)) * (name in self.konishi.setups)
        return 1200 + fields + windows + max(own + 1200, others)

    def minutes(self, name: str) -> float:
        """A generous run time of one job of partials. The work grows with the fourth power of frequency."""
        setup = self.setups[name]
        volume = self._voxels(name) * setup.grid.size**2 * setup.grid.layer / (144 * 25 * 50)
        work = len(self._plan.events()) / 35 * volume * setup.quadrature**3 * (12.5 / setup.band[0]) ** 4
        return 15 + (8 if self.complete(name) else 2) * work / setup.batches
