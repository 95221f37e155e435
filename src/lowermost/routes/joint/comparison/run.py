"""The stage `comparison`: its files in and out."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lowermost.earth.mantle_files import from_result
from lowermost.earth.reference import load_model
from lowermost.files.netcdf import read_netcdf, write_netcdf
from lowermost.report.section import Section
from lowermost.routes.joint.comparison.figures import draw_comparison
from lowermost.routes.joint.comparison.results import Images, compare
from lowermost.routes.joint.comparison.settings import ComparisonSettings
from lowermost.routes.joint.figures import draw_contributions
from lowermost.routes.tomography.cross_prediction import variance_reductions
from lowermost.routes.tomography.data import TimeFiles
from lowermost.routes.tomography.settings import TomographySetup
from lowermost.routes.waveform.bayesian import posterior
from lowermost.routes.waveform.bayesian.problem import WaveformFiles
from lowermost.routes.waveform.konishi.inversion import variance_reduction
from lowermost.routes.waveform.settings import WaveformSetup


def write_comparison(
    model: str,
    setups: Mapping[str, Mapping[str, Any]],
    truth: Sequence[str],
    settings: ComparisonSettings,
    output: str | Path,
    folder: str | Path,
) -> None:
    """Write comparison.nc and its figures.

    `setups` holds, by "<route>/<name>", the path of each `result`, the `files` of an inversion's data, and the
    `settings` of a tomography.
    """
    radial = load_model(model)
    results = {name: read_netcdf(setup["result"]) for name, setup in setups.items()}
    migrations = {name: results.pop(name) for name in list(results) if name.startswith("migration/")}
    images = Images(results, migrations, radial.radius - radial.cmb, read_netcdf(truth[0]) if truth else None)
    others, explained = list(images.velocities.values()), {}
    for name, own in results.items():
        files = setups[name]["files"]
        if name.startswith("tomography/"):
            setup = TomographySetup.model_validate(setups[name]["settings"])
            time_files = TimeFiles(**files, prior_variable=setups[name]["prior_variable"])
            explained[name] = variance_reductions(time_files, setup, own, others)
        elif "fields" in setups[name]:
            given = (
                WaveformFiles(**setups[name]["fields"]),
                WaveformSetup.model_validate(setups[name]["settings"]),
            )
            explained[name] = posterior.variance_reductions(*given, own, [from_result(other) for other in others])
        elif name.startswith("waveform_inversion/"):
            paths = files["data"], files["equations"]
            explained[name] = [variance_reduction(*paths, from_result(other), radial.radius) for other in others]
    found = compare(images, settings, explained)
    write_netcdf(found, output, settings.model_dump())
    section = Section(folder, "Comparison")
    draw_comparison(section, found)
    for name, own in results.items():
        if name.startswith("joint/") and not own.attrs.get("warning"):
            draw_contributions(section, name, own, read_netcdf(setups[name]["files"]["appraisal"]))
    section.save()
