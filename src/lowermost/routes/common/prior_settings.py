"""The key `priors` of a set-up, which changes what its inversion expects. docs/priors.md lists the keys."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field, create_model, model_validator

from lowermost.model import expectations
from lowermost.model.expectations import SETTABLE, Hyperparameter, Priors
from lowermost.settings.base import Settings


class Expectation(Settings):
    """One prior. A bare number is its `usual` value."""

    usual: float | None = Field(None, ge=1e-6, le=1e5, description="The expected value, in the units of the table.")
    factor: float | None = Field(
        None,
        ge=1,
        le=100,
        description="One standard deviation, as a factor either way. With 1 the data cannot move it.",
    )

    @model_validator(mode="before")
    @classmethod
    def _bare_number(cls, given: Any) -> Any:
        return {"usual": str(given).replace(",", ".")} if isinstance(given, int | float | str) else given


class PriorSettings(Settings):
    """The base of each route's priors."""

    @property
    def expected(self) -> Priors:
        """The changes that the study makes."""
        return Priors({key: own.model_dump() for key, own in self if isinstance(own, Expectation)})

    @model_validator(mode="after")
    def _fixed_ones_have_no_width(self) -> "PriorSettings":
        for key, own in self:
            if isinstance(own, Expectation) and SETTABLE[key].factor == 1 and own.factor not in (None, 1):
                raise ValueError(f"the data do not adjust `{key}`, so it has no `factor`. Give just its value.")
        return self


def _settings(name: str, priors: Sequence[Hyperparameter]) -> Any:
    fields: dict[str, Any] = {item.key: (Expectation | None, Field(None, description=item.name)) for item in priors}
    return create_model(name, __base__=PriorSettings, __module__=__name__, **fields)


TimePriors: Any = _settings("TimePriors", expectations.OF_TIMES)
WaveformPriors: Any = _settings("WaveformPriors", expectations.OF_WAVEFORMS)
JointPriors: Any = _settings("JointPriors", expectations.OF_JOINT_MODELS)
