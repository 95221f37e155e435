"""The section `picks`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from lowermost.data.picks.pair_names import signed_pair
from lowermost.errors import suggest
from lowermost.rays.phases import PAIRS, canonical_pair
from lowermost.settings.base import Band, Positive, Settings, listed


def _pairs(given: Any) -> list[str]:
    pairs = []
    for text in listed(given):
        pair = canonical_pair(str(text))
        if pair is None and (turned := signed_pair(str(text))):
            pair = turned[0]
            if turned[1] < 0:
                raise ValueError(f"'{text}' is {pair} with the opposite sign. Write {pair}, and read its times so.")
        if pair is None:
            raise ValueError(f"unknown pair '{text}'. {suggest(str(text), PAIRS)}")
        pairs.append(pair)
    return list(dict.fromkeys(pairs))


Pairs = Annotated[list[str], BeforeValidator(_pairs)]


class PicksSettings(Settings):
    """How differential times are measured on the records."""

    pairs: Pairs = Field(list(PAIRS[:4]), description=f"Pairs of phases, from {', '.join(PAIRS)}.")
    method: Literal["correlation", "first_swing", "peak", "onset"] = Field(
        "correlation", description="Correlate the whole pulses or their first swings, or time their peaks or onsets."
    )
    band: Band = Field((8, 60), description="Periods to measure in, s.")
    calibrate: bool = Field(True, description="Subtract the same measurement made on the record's synthetic.")
    largest_residual: Positive = Field(15.0, le=40, description="Residuals are sought up to this size, s.")
    min_correlation: float = Field(0.8, ge=0, le=1, description="Least correlation between the two pulses.")
    min_snr: float = Field(3.0, ge=0, description="Least ratio of each pulse's peak to the rms noise before it.")
    min_radiation: float = Field(
        0.1, ge=0, le=1, description="Least radiation of each phase, as a fraction of the source's strongest S."
    )
    edits: str | None = Field(None, description="A table of picks to veto, accept or override.")

    def input_files(self) -> list[str]:
        return [self.edits] if self.edits else []
