"""Reading a study file, and turning what is wrong with it into a short message."""

import re
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from lowermost.errors import InputError
from lowermost.settings.addresses import is_url
from lowermost.settings.study_file import read_yaml
from lowermost.study import Study

# Snakemake takes these in the name of a file for a wildcard or a path variable, and they cannot be escaped.
_RESERVED = re.compile(r"[{}]|<\w+>")
_LONGEST_MESSAGE = 600  # characters


def read_study_file(path: str | Path) -> dict[str, Any]:
    """The keys and values of a YAML study file, unchecked."""
    content = read_yaml(path)
    if not isinstance(content, dict):
        raise InputError(f"{path} is not a study. Start from the one that `lowermost init` writes.")
    return content


def _explained(error: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in error["loc"] if "[" not in str(part))
    if error["type"] == "missing":
        message = "this is missing. Add it."
    elif error["type"] == "value_error":
        message = error["msg"].removeprefix("Value error, ")
    elif error["type"] == "model_type":
        message = f"this is a section with keys under it, not {reprlib.repr(error['input'])}."
    else:
        message = f"{error['msg'][0].lower()}{error['msg'][1:]}, not {reprlib.repr(error['input'])}."
    return (f"{key}: {message}" if key else message)[:_LONGEST_MESSAGE]


def require_plain_path(path: str | Path, where: str = "") -> None:
    """Refuse the path of a file that Snakemake would take for a pattern. `where` starts the message."""
    if reserved := _RESERVED.search(str(path)):
        raise InputError(
            f"{where}the path '{path}' holds '{reserved[0]}', which Snakemake reserves. Rename the file or folder "
            "without { } < >."
        )


def _require_plain_paths(study: Study, source: str | Path) -> None:
    paths = [(key, path) for key, section in study.sections() for path in section.input_files()]
    paths += [("reference_model", study.reference_model)] * (not is_url(study.reference_model))
    paths += [("download.cache", study.download.cache)] if study.download else []
    for key, path in paths:
        require_plain_path(path, f"{source}: {key}: ")


def validate_study(content: Mapping[str, Any], source: str | Path) -> Study:
    """The study that `content` describes; `source` names it in errors."""
    try:
        study = Study.model_validate(dict(content))
    except ValidationError as error:
        lines = dict.fromkeys(f"{source}: {_explained(item)}" for item in error.errors())
        raise InputError("\n".join(list(lines)[:8])) from None
    except ArithmeticError:
        raise InputError(
            f"{source}: a number is too large or too small to compute with. Check the exponents."
        ) from None
    _require_plain_paths(study, source)
    return study
