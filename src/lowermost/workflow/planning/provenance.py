"""What each result was made from, kept beside the results, and whether that still holds."""

import contextlib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lowermost import __version__
from lowermost.files.atomic import replacing
from lowermost.workflow.planning.contents import path_hash

Hashes = dict[str, str | None]


def _hashes(paths: Iterable[str]) -> Hashes:
    return {path: path_hash(path) for path in paths}


def _record_of(folder: str, output: str) -> Path:
    return Path(folder, "provenance", output.removeprefix(f"{folder}/") + ".json")


def _latest_hash(folder: str, path: str) -> str | None:
    """What a file holds, or for a result that was deleted, perhaps to save room, what it held when it was last made."""
    digest = path_hash(path)
    if digest is None:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads(_record_of(folder, path).read_bytes())["outputs"][path])
    return digest


@dataclass(frozen=True)
class Recipe:
    """How a job makes its `outputs`, which lie in the study's `folder` of results.

    Attributes:
        params: the text of each of the rule's parameters. They hold its settings and a hash of its code.
    """

    folder: str
    params: Mapping[str, str]
    inputs: Sequence[str]
    outputs: Sequence[str]

    @property
    def _file(self) -> Path:
        return _record_of(self.folder, self.outputs[0])

    def _changed(self, recorded: Hashes) -> list[str]:
        return [path for path, digest in recorded.items() if _latest_hash(self.folder, path) not in (digest, None)]

    def input_hashes(self) -> Hashes:
        """What the inputs hold now."""
        return _hashes(self.inputs)

    def record(self, at_start: Hashes | None) -> None:
        """Note that the outputs are made. If the inputs differ from those `at_start`, their origin is unknown."""
        inputs = self.input_hashes()
        if at_start not in (None, inputs):
            self._file.unlink(missing_ok=True)
            return
        made = {"version": __version__, "params": self.params, "inputs": inputs, "outputs": _hashes(self.outputs)}
        with replacing(self._file) as temporary:
            temporary.write_text(json.dumps(made, indent=1))

    def change(self) -> str | None:
        """Why the outputs are out of date, or None if they were made by this recipe from what the inputs hold now."""
        try:
            made: dict[str, Any] = json.loads(self._file.read_bytes())
            params, inputs, outputs = dict(made["params"]), dict(made["inputs"]), dict(made["outputs"])
        except (OSError, ValueError, KeyError, TypeError):
            return "nothing says what it was made from" if any(map(os.path.exists, self.outputs)) else None
        if names := [name for name in {**params, **self.params} if params.get(name) != self.params.get(name)]:
            return f"it was made with other values of {', '.join(names)}"
        if list(inputs) != list(dict.fromkeys(self.inputs)) or outputs.keys() != set(self.outputs):
            return "it was made with other files"
        if changed := self._changed(inputs):
            return f"{changed[0]} has changed"
        if changed := self._changed(outputs):
            return f"{changed[0]} is not the file that was made"
        return None
