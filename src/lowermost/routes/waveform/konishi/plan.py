"""What the rules of Konishi et al.'s method need to know: which set-ups use it, and the files that they share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from lowermost.routes.waveform.settings import DATA_KEYS, PARTIAL_KEYS, RADIAL_KEYS, WaveformSetup, model_files
from lowermost.settings.base import dump

if TYPE_CHECKING:
    from lowermost.workflow.planning.plan import Plan


class KonishiPlan:
    """The `setups` with the solver cg or damped. Those that agree on a step use the files of the first of them."""

    def __init__(self, plan: Plan, folder: str, setups: dict[str, WaveformSetup]) -> None:
        self._plan, self._folder, self.setups = plan, folder, setups

    def radial(self, name: str) -> str:
        """Path of radial.nc."""
        own = dump(self.setups[name], *DATA_KEYS, *RADIAL_KEYS)
        owner = next(other for other, setup in self.setups.items() if dump(setup, *DATA_KEYS, *RADIAL_KEYS) == own)
        return f"{self._folder}/{owner}/radial.nc"

    def radial_settings(self, name: str) -> dict[str, Any]:
        """What the 1-D inversion depends on. It is the same for both solvers."""
        return (dump(self.setups[name], *RADIAL_KEYS) or {}) | {"solver": "cg"}

    def start(self, name: str, role: str) -> list[str]:
        """The file that the starting model is read from, if any."""
        start = self.setups[name].starting_model(role)
        return [self.radial(name)] if start == "inverted" else model_files(start)

    def start_digest(self, name: str, role: str) -> str:
        """A hash of the user's own file of the starting model, if there is one."""
        return self._plan.digest(model_files(self.setups[name].starting_model(role)))

    def equations(self, name: str, role: str = "main") -> list[str]:
        """The files of normal equations for the start (`role` main) or for the other start, if that check is on."""

        def identity(key: str) -> tuple | None:
            setup = self.setups[key]
            if role == "other" and "other_start" not in setup.appraisal.checks:
                return None
            return dump(setup, *DATA_KEYS, *PARTIAL_KEYS), setup.starting_model(role), self.start(key, role)

        if identity(name) is None:
            return []
        owner = next(other for other in self.setups if identity(other) == identity(name))
        return [f"{self._folder}/{owner}/equations/{role}-{part + 1}.nc" for part in range(self.setups[name].batches)]
