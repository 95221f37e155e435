"""Which of the files in a folder of results belong to the study as it was last run."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from lowermost.files.atomic import replacing

_FILE = "scope.json"


@dataclass(frozen=True)
class Scope:
    """The names of a study's `events`, and its `setups` as route/name. None if they are not known."""

    events: list[str] | None = None
    setups: list[str] | None = None

    def write(self, folder: str | Path) -> None:
        """Keep it in a folder of results."""
        if self != Scope.read(folder):
            with replacing(Path(folder, _FILE)) as temporary:
                temporary.write_text(json.dumps(asdict(self), indent=1))

    @classmethod
    def read(cls, folder: str | Path) -> "Scope":
        """That of a folder of results. Releases before 0.3 wrote none."""
        path = Path(folder, _FILE)
        noted = json.loads(path.read_bytes()) if path.is_file() else {}
        return cls(noted.get("events"), noted.get("setups"))
