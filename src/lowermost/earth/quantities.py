"""Which physical quantity a published 3-D model holds, by what its names and attributes say."""

import re
from pathlib import Path
from typing import Any

from lowermost.errors import InputError, warn
from lowermost.files.packed import attribute_text

S_VELOCITY, P_VELOCITY = "shear velocity", "P velocity"
# Each pattern is for whole words, in lower case. Of those that are derived from a velocity, the first that fits counts.
_DERIVED = {
    "a ratio of velocities": r"vp ?/? ?vs ratio|vp/vs|vpvs|poisson",
    "an error": r"^(uncertainty|std|sigma|error|standard (deviation|error))|(uncertainty|std|sigma|error)$",
    "anisotropy": r"^((radial|azimuthal) )?anisotropy|^xi",
    "attenuation": r"^attenuation|quality factor|d?(ln)?q(mu|s|p)",
}
_PRIMARY = {
    S_VELOCITY: r"d?(ln)? ?vs[vh]?|s[vh]? (waves?|velocity|velocities|speed|and p)|shear",
    P_VELOCITY: r"d?(ln)? ?vp[vh]?|p[vh]? (waves?|velocity|velocities|speed)|compressional",
    "density": r"d?(ln)?rho|density|k?g ?/? ?c?m\^? ?3",
    "temperature": r"temperature|kelvin",
    "bulk sound speed": r"bulk sound|d?(ln)?v(c|phi)",
}


def _named(text: str, patterns: dict[str, str]) -> list[str]:
    words = re.sub(r"[-_.\s]+", " ", text.lower())
    return [name for name, pattern in patterns.items() if re.search(rf"(?<![a-z])({pattern})(?![a-z])", words)]


def _only(text: str) -> str | None:
    """The one quantity of which a text speaks, or shear velocity if that is among several."""
    named = _named(text, _PRIMARY)
    return S_VELOCITY if S_VELOCITY in named else next(iter(named), None)


def quantity_of(variable: Any) -> str | None:
    """What a netCDF variable holds, if its name, labels or units say so. A word for another quantity overrules Vs."""
    labels = [attribute_text(variable, key) for key in ("long_name", "standard_name", "display_name")]
    texts = [variable.name, *labels, attribute_text(variable, "units", "unit")]
    said = [*(name for text in texts for name in _named(text, _DERIVED)), *filter(None, map(_only, texts))]
    return next((name for name in said if name != S_VELOCITY), next(iter(said), None))


def doubt_file_name(path: str | Path) -> None:
    """Warn of a model that does not say what it holds, if its file's name speaks of something other than Vs."""
    name = re.sub(r"(?<![a-z])e?p(?=\d\d|[._]|$)", "vp ", Path(path).stem.lower())  # as in P12 and SP12RTS..EP
    if (kind := _only(name)) not in (None, S_VELOCITY):
        warn(f"{path}: its name suggests {kind}, but it is taken as shear velocity. Check that it is a model of Vs.")


def require_quantity(wanted: str, variable: Any, dataset: Any, path: str | Path) -> None:
    """Refuse a variable that holds something else. Of one that does not say, the file's title and name tell."""
    held = quantity_of(variable)
    if held is None and wanted == S_VELOCITY:
        held, told = (_only(attribute_text(dataset, key)) for key in ("title", "summary"))
        if held is None and told is None:
            doubt_file_name(path)
        elif held is None and told != wanted:
            warn(f"{path}: its summary speaks of {told}, but '{variable.name}' is taken as shear velocity. Check that.")
    if held not in (None, wanted):
        raise InputError(f"{path}: '{variable.name}' holds {held}, not {wanted}. Give a model of {wanted}.")
