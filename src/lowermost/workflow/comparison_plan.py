"""What the comparison needs of each set-up."""

from typing import Any

from lowermost.workflow.plan import Plan
from lowermost.workflow.waveform_plan import WaveformPlan


def compared_setups(plan: Plan) -> dict[str, dict[str, Any]]:
    """The argument `setups` of `stages.comparison_run.write_comparison`."""
    waveforms, setups = WaveformPlan(plan), {}
    for route, name in plan.study.setups():
        setup: dict[str, Any] = {
            "result": f"{plan.out}/{route}/{name}/{'image' if route == 'migration' else 'model'}.nc"
        }
        if route == "tomography":
            settings = plan.study.tomography[name].model_dump(mode="json", include={"thickness", "kernel", "basis"})
            setup |= {"picks": plan.picks, "settings": settings}
        elif route == "waveform_inversion":
            setup |= {"data": waveforms.data(name), "equations": waveforms.equations(name)}
        setups[f"{route}/{name}"] = setup
    return setups


def compared_files(plan: Plan) -> list[str]:
    """All the files that `compared_setups` names."""
    files = set()
    for setup in compared_setups(plan).values():
        files |= {setup[key] for key in ("result", "picks", "data") if key in setup} | set(setup.get("equations", []))
    return sorted(files)
