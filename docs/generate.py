"""Write docs/settings.md, the tables of docs/priors.md and the rule graph of docs/architecture.md, for `make docs`."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from lowermost.model import expectations
from lowermost.routes.common.prior_settings import Expectation, PriorSettings
from lowermost.settings.base import Settings
from lowermost.study import Study
from lowermost.workflow.planning.code import WORKFLOW

DOCS = Path(__file__).resolve().parent
INTRODUCTION = """# Settings

Every key of a study file, as `make docs` writes it from the code. Keys and choices may be in any letter case, and one
item may stand for a list. Paths start from the working directory. `lowermost check STUDY.yaml` refuses an unknown key
with the nearest known one, and a size past its limit with the memory that it would need.
"""
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def _nested(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from _nested(inner)


def _section(field: FieldInfo) -> type[Settings] | None:
    kinds = (kind for kind in _nested(field.annotation) if get_origin(kind) is None and isinstance(kind, type))
    return next((kind for kind in kinds if issubclass(kind, Settings)), None)


def _allowed(field: FieldInfo) -> str:
    words = [
        f"`{word}`" for kind in _nested(field.annotation) if get_origin(kind) is Literal for word in get_args(kind)
    ]
    bounds = [f"{sign} {getattr(x, key):g}" for x in field.metadata for key, sign in _BOUNDS.items() if hasattr(x, key)]
    return ", ".join(words + bounds)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default
    if isinstance(value, Settings):
        value = value.model_dump(exclude_unset=True)
    text = json.dumps(to_jsonable_python(value)).replace('"', "")
    return "" if text in ("null", "[]", "{}") else f"`{text}`"


def _tables(model: type[Settings], path: str, titles: dict[type, str]) -> Iterator[str]:
    yield f"\n{'#' * min(2 + path.count('.'), 3)} {path or 'Top level'}\n"
    yield "| Key | Default | Allowed | Meaning |\n|---|---|---|---|"
    below = {}
    if issubclass(model, PriorSettings):
        yield "| any key of [this route's priors](priors.md) | | | A number, or `usual` and `factor`. |"
    for key, field in model.model_fields.items():
        if _section(field) is Expectation:
            continue
        name, section = f"`{key}`", _section(field)
        if section is not None:
            title = f"{path}.{key}".strip(".") + ".NAME" * (get_origin(field.annotation) is dict)
            if titles.setdefault(section, title) == title:
                below[title] = section
            name = f"[{name}](#{titles[section].lower().replace('.', '')})"
        meaning = (field.description or "").replace("|", "\\|").replace("*", "\\*")
        yield f"| {name} | {_default(field)} | {_allowed(field)} | {meaning} |"
    for title, section in below.items():
        yield from _tables(section, title, titles)


def settings_page() -> str:
    """The text of docs/settings.md."""
    return "\n".join([INTRODUCTION.rstrip(), *_tables(Study, "", {})]) + "\n"


def priors_page(page: str) -> str:
    """The text of docs/priors.md, given its present one: what comes before its table is kept."""
    routes = {"T": expectations.OF_TIMES, "W": expectations.OF_WAVEFORMS, "J": expectations.OF_JOINT_MODELS}
    rows = ["| Key | Meaning | Value | Width | Set in |", "|---|---|---|---|---|"]
    for item in expectations.Priors().every():
        units = {"1": "", "percent": "%", "degree": "°"}.get(item.units, f" {item.units}")
        width = "fixed" if item.factor == 1 else f"÷{item.factor:g}, ×{item.factor_above or item.factor:g}"
        users = " ".join(letter for letter, own in routes.items() if item in own)
        meaning = (
            (item.name[0].upper() + item.name[1:]).replace("*", "\\*").replace("T\\*", "t\\*").replace("Dln", "dln")
        )
        rows.append(f"| `{item.key}` | {meaning} | {item.usual:g}{units} | {width} | {users} |")
    return page.partition(rows[0])[0] + "\n".join(rows) + "\n"


def rule_graph() -> str:
    """The built-in study's rules as a Mermaid graph, without the edges that a longer way implies."""
    command = [sys.executable, "-m", "snakemake", "--snakefile", WORKFLOW / "Snakefile", "--rulegraph"]
    with tempfile.TemporaryDirectory() as folder:
        dot = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', dot))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot) if names[b] != "all"}

    def after(rule: str) -> set[str]:
        return {last for first, second in edges if first == rule for last in {second} | after(second)}

    direct = [(a, b) for a, b in sorted(edges) if not any(b in after(c) for first, c in edges if first == a)]
    return "\n".join(["```mermaid", "flowchart TD", *(f"    {a} --> {b}" for a, b in direct), "```"])


if __name__ == "__main__":
    (DOCS / "settings.md").write_text(settings_page(), encoding="utf-8")
    page = DOCS / "priors.md"
    page.write_text(priors_page(page.read_text("utf-8")), "utf-8")
    page = DOCS / "architecture.md"
    page.write_text(re.sub("```mermaid.*?```", rule_graph(), page.read_text("utf-8"), flags=re.DOTALL), "utf-8")
