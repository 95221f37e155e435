"""The stage `comparison`: its files in and out."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lowermost.earth.mantle_files import from_result
from lowermost.earth.reference import load_model
from lowermost.figures.comparison import draw_comparison
from lowermost.figures.section import Section
from lowermost.files.netcdf import read_netcdf, write_netcdf
from lowermost.settings.comparison import ComparisonSettings
from lowermost.settings.tomography import TomographySetup
from lowermost.stages.comparison import Images, compare
from lowermost.stages.cross_prediction import variance_reductions
from lowermost.stages.times import TimeFiles
from lowermost.stages.waveform_model import variance_reduction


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
            explained[name] = variance_reductions(TimeFiles(**files), setup, own, others)
        else:
            paths = files["data"], files["equations"]
            explained[name] = [variance_reduction(*paths, from_result(other), radial.radius) for other in others]
    found = compare(images, settings, explained)
    write_netcdf(found, output, settings.model_dump())
    section = Section(folder, "Comparison")
    draw_comparison(section, found)
    section.save()
