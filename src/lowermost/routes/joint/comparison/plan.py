"""What the comparison needs of each set-up."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from lowermost.routes.tomography.plan import TomographyPlan
from lowermost.routes.waveform.plan import WaveformPlan

if TYPE_CHECKING:
    from lowermost.workflow.planning.plan import Plan


def compared_setups(plan: Plan) -> dict[str, dict[str, Any]]:
    """The argument `setups` of `routes.joint.comparison.run.write_comparison`."""
    times, waveforms, setups = TomographyPlan(plan), WaveformPlan(plan), {}
    for route, name in plan.study.setups():
        kind = "image" if route == "migration" else "model"
        setup: dict[str, Any] = {"result": f"{plan.out}/{route}/{name}/{kind}.nc", "files": {}}
        if route == "tomography":
            setup |= {"files": times.inputs(f"{name}/model"), "settings": times.settings(f"{name}/model")}
            setup["prior_variable"] = times.prior_mean(f"{name}/model")[1]["variable"]
        elif route == "waveform_inversion" and name not in waveforms.konishi.setups:
            setup |= {"files": {"all": waveforms.posterior_inputs(name)}, "fields": waveforms.posterior_files(name)}
            setup["settings"] = waveforms.posterior_settings(name)
        elif route == "waveform_inversion":
            setup |= {"files": {"data": waveforms.data(name), "equations": waveforms.konishi.equations(name)}}
        elif route == "joint":
            setup["files"] = {"appraisal": f"{plan.out}/joint/{name}/appraisal.nc"}
        setups[f"{route}/{name}"] = setup
    return setups


def compared_files(plan: Plan) -> list[str]:
    """All the files that `compared_setups` names."""
    named = [item for setup in compared_setups(plan).values() for item in (setup["result"], *setup["files"].values())]
    return sorted({path for item in named for path in ([item] if isinstance(item, str) else item)})
