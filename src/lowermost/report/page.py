"""report.html, which gathers the sections that the stages drew, and the list of what to cite."""

from __future__ import annotations

import base64
import json
import os
import platform
import re
import struct
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import yaml
from markupsafe import Markup, escape

from lowermost import __version__
from lowermost.files.atomic import replacing
from lowermost.files.table import Column, read_table
from lowermost.report.opening import headline_of, lead_of, opening, ranked
from lowermost.report.references import REFERENCES
from lowermost.report.summary import SUMMARY, Summary

if TYPE_CHECKING:
    from lowermost.study import Study

_PACKAGES = ("snakemake", "obspy", "numpy", "scipy", "numba", "xarray", "netCDF4", "matplotlib", "cartopy")
_PNG_SIZE = 16  # bytes before the width and the height in pixels
_NETWORK_COLUMNS = (
    Column("network", "text", required=False),
    Column("records"),
    Column("year", required=False),
    Column("year_from", "text", required=False),
)
_VIEWS = {"picks.html": "Look through the picks, and edit them", "models.html": "Look through the models"}
_SIMULATED = {
    "dsm": "These data are simulated. They share the DSM solver with the synthetics, and the Born operator with the "
    "waveform inversion and the wavefield kernel, which flatters those results.",
    "rays": "These data are simulated with ray theory. They share it with the picks, the ray kernels and the "
    "migration, which flatters those results, and lack the waves that the DSM synthetics hold besides.",
}


def _section(folder: Path, anchor: str, page: Path) -> dict[str, Any]:
    content = json.loads((folder / "section.json").read_text())
    for item in content["items"]:
        if "figure" in item:
            png = (folder / f"{item['figure']}.png").read_bytes()
            item["image"], item["size"] = base64.b64encode(png).decode(), struct.unpack_from(">II", png, _PNG_SIZE)
            item["file"] = os.path.relpath(folder / f"{item['figure']}.pdf", page.parent)
    return dict(content, anchor=anchor, gist=" ".join(headline_of(content)))


def _network_credit(code: str, records: float, year: float, year_from: str) -> str:
    """The FDSN names a temporary network by its code and the year in which it began."""
    name = f"{code}_{year:.0f}" if year_from else code
    link = f"https://www.fdsn.org/networks/detail/{name}/"
    text = f"Seismic network {name} ({records:.0f} records): its DOI for the years used is at {link}"
    if year_from == "records":
        text += " (the year is that of its first record here; the network may have begun earlier)"
    return text


def _credits(study: Study, networks: Path) -> Iterator[str]:
    """The sources of the data and models."""
    if study.has_waveforms and not study.simulation:
        table = read_table(networks, _NETWORK_COLUMNS)
        yield from (_network_credit(*row) for row in table.itertuples(index=False) if row.network)
        yield REFERENCES["gcmt"]
    yield from (f"Those who measured the times in {table.path}." for table in study.tables)
    yield from (f"The authors of the mantle model {model.label}." for model in study.corrections.mantle)
    if study.reference_model.lower() in REFERENCES:
        yield REFERENCES[study.reference_model.lower()]


def _prose(text: str) -> Markup:
    """Text made safe for the page, with `names` set as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _yaml(study: Study, **options: Any) -> str:
    content = study.model_dump(mode="json", **options)
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100)


def _advice(study: Study) -> str:
    """What to do next, if the best section does not say."""
    if not list(study.setups()):
        return "Next, add a section `tomography` to the study, to turn its times into an image."
    if study.has_waveforms and study.runs("picks"):
        return "Next, veto bad picks in `views/picks.html`, and see in each section's tests which features to trust."
    return "Next, see in each section's tests which features to trust, and draw sections in `views/models.html`."


def write_report(
    study: Study,
    folders: Sequence[str],
    page: str | Path,
    citations: str | Path,
    warnings: Sequence[str] = (),
    views: Sequence[str] = (),
) -> None:
    """Write the page, and its summary beside it, from the sections in `folders`. The first is that of the data.

    `warnings` are those of the study and its input files, and `views` the pages to link to.
    """
    sections = [_section(Path(folder), f"section-{k}", Path(page)) for k, folder in enumerate(folders, 1)]
    said = [(part["title"], text) for part in sections for text in part["warnings"]]
    texts = dict.fromkeys(" ".join(text.split()) for text in warnings)
    warnings = [text for text in texts if text not in {text for _, text in said}]
    count, best = len(warnings) + len(said), ranked(sections)[0]
    summary = Summary(opening(sections, count, bool(study.simulation), _advice(study)), said)
    tools = ["snakemake", "crameri", *["obspy"] * study.has_waveforms]
    cite = [*_credits(study, Path(folders[0]) / "networks.csv"), *(work for part in sections for work in part["cite"])]
    cite = list(dict.fromkeys([*cite, *(REFERENCES[key] for key in tools), f"lowermost {__version__}."]))
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lowermost", "report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["prose"] = _prose
    text = environment.get_template("page.html").render(
        name=study.study,
        reference=study.reference_model,
        notice=_SIMULATED[study.simulation.method] if study.simulation else "",
        sections=sections,
        opening=summary.opening,
        best=best,
        lead=lead_of(best)[0],
        views={os.path.relpath(path, Path(page).parent): _VIEWS[Path(path).name] for path in views},
        warnings=warnings,
        warning_count=count,
        given=_yaml(study, exclude_unset=True),
        settings=_yaml(study, exclude_none=True),
        versions={"lowermost": __version__, "Python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        cite=cite,
    )
    for path, content in ((page, text), (citations, "\n".join(cite) + "\n")):
        with replacing(path) as temporary:
            temporary.write_text(content, encoding="utf-8")
    summary.write(Path(page).with_name(SUMMARY))
