"""What the installed release offers, as plain data: settings, targets, commands and public names."""

import dataclasses
import inspect
import re
from typing import Literal, get_args, get_origin, get_type_hints

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

import lowermost
from lowermost import cli

try:
    from lowermost.study import Study
except ModuleNotFoundError:  # where the first release kept it
    from lowermost.settings.study import Study

PLAIN_TYPES = (bool, int, float, str, list, tuple, dict, type(None))


def nested(annotation):
    yield annotation
    for inner in get_args(annotation):
        yield from nested(inner)


def classes(annotation):
    return [kind for kind in nested(annotation) if get_origin(kind) is None and isinstance(kind, type)]


def fields(section=Study, prefix=""):
    """Every key of a study, dotted and without the names of set-ups, with its field."""
    for name, field in section.model_fields.items():
        yield prefix + name, field
        for kind in classes(field.annotation):
            if issubclass(kind, BaseModel):
                yield from fields(kind, f"{prefix}{name}.")


def setting(field):
    parts = list(nested(field.annotation))
    kinds = [get_origin(part) or part for part in parts]
    found = {
        "types": sorted({kind.__name__ for kind in PLAIN_TYPES if kind in kinds}),
        "choices": [word for part in parts if get_origin(part) is Literal for word in get_args(part)],
        "bounds": {
            key: getattr(item, key) for item in field.metadata for key in ("ge", "gt", "le", "lt") if hasattr(item, key)
        },
    }
    found = {key: value for key, value in found.items() if value}
    if field.is_required():
        return found | {"required": True}
    default = field.get_default(call_default_factory=True)
    given = default.model_dump(exclude_unset=True) if isinstance(default, BaseModel) else default
    return found | {"default": to_jsonable_python(given)}


def arguments(function):
    """Each argument as it would be written in a signature, without its type."""
    return [str(item.replace(annotation=item.empty)) for item in inspect.signature(function).parameters.values()]


def members(kind, name):
    """The public methods and attributes of a class. Attributes have no arguments."""
    found = {f"{name}.{item.name}": None for item in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    for key in vars(kind):
        if not key.startswith("_"):
            member = getattr(kind, key)
            found |= callable_names(member, f"{name}.{key}") if inspect.isfunction(member) else {f"{name}.{key}": None}
    return found


def callable_names(function, name):
    """A function's arguments, and the members of what it returns to the user."""
    found = {name: arguments(function)}
    if name.count("()") == 0:
        for kind in classes(get_type_hints(function).get("return")):
            if kind.__module__.startswith("lowermost"):
                found |= members(kind, f"{name}()")
    return found


def public_names():
    found = {}
    for name in lowermost.__all__:
        item = getattr(lowermost, name)
        if inspect.isclass(item):
            found |= {name: None if issubclass(item, Exception) else arguments(item)} | members(item, name)
        else:
            found |= callable_names(item, name)
    return found


def commands():
    """The flags and positional arguments of the program, under "", and of each command."""
    parser = cli._parser()
    parsers = {"": parser} | next(action.choices for action in parser._actions if action.dest == "command")
    return {
        name: [word for action in own._actions for word in action.option_strings or [action.dest]]
        for name, own in parsers.items()
    }


def targets(workflow):
    text = "\n".join(path.read_text() for path in (workflow / "Snakefile", *workflow.glob("rules/*.smk")))
    return sorted(re.findall(r"^ *(?:rule|checkpoint) (\w+):", text, re.MULTILINE))


def offered(workflow):
    return {
        "settings": {key: setting(field) for key, field in fields()},
        "targets": targets(workflow),
        "commands": commands(),
        "examples": list(cli._EXAMPLES),
        "profiles": sorted(path.name for path in (workflow / "config" / "profiles").iterdir()),
        "names": public_names(),
    }


def result_files(results):
    """One file of each kind in a folder of results, by its path with * for the names of events, batches and keys."""
    found = {}
    for path in sorted(results.rglob("*")):
        name = path.relative_to(results).as_posix()
        if path.is_file() and not re.search(r"^(logs|figures|provenance|views/traces)/|(^|/)\.|\.mseed$", name):
            found.setdefault(re.sub(r"E\d+|\d+-of-\d+|band-\d+|[\w-]*\b[0-9a-f]{8}\b", "*", name), path)
    return found
