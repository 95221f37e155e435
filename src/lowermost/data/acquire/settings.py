"""The section `download`: which seismograms to ask FDSN data centres for, and how."""

from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from lowermost.data.settings import Names
from lowermost.rays.phases import COMPRESSIONAL, parse_phase
from lowermost.settings.base import Positive, Range, Region, Settings, listed

_VARIABLE = r"^[A-Za-z_][A-Za-z0-9_]*$"


def _codes(codes: list[str]) -> list[str]:
    words = [word.strip().upper() for code in codes for word in code.split(",")]
    for word in words:
        if not word or not all(letter.isascii() and (letter.isalnum() or letter in "*?-") for letter in word):
            raise ValueError(f"'{word}' is no SEED code. Use letters, digits, * and ?, and -- for an empty location.")
    if not words:
        raise ValueError("give at least one code, or * for all.")
    return words


def _phases(names: list[str]) -> list[str]:
    for name in names:
        if name not in COMPRESSIONAL and parse_phase(name).base in ("Sab", "Sbc", "Scd"):
            raise ValueError(f"for {name}, ask for S and ScS: it lies between them.")
    if not names:
        raise ValueError("name at least one phase.")
    return names


Codes = Annotated[Names, AfterValidator(_codes)]


class CentreSettings(Settings):
    """An FDSN data centre. Its name or URL alone stands for the whole entry."""

    url: str = Field(description="A name that ObsPy knows, such as EARTHSCOPE or GEOFON, or the URL before /fdsnws.")
    user_variable: str | None = Field(
        None, pattern=_VARIABLE, description="Environment variable that holds the user name, for restricted data."
    )
    password_variable: str | None = Field(
        None, pattern=_VARIABLE, description="Environment variable that holds the password."
    )
    token_variable: str | None = Field(
        None, pattern=_VARIABLE, description="Environment variable that holds a bearer token, in place of those two."
    )

    @model_validator(mode="before")
    @classmethod
    def _bare_url(cls, given: Any) -> Any:
        return {"url": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _keeps_secrets_out(self) -> "CentreSettings":
        if "@" in urlsplit(self.url).netloc:
            raise ValueError("a password in the URL would be copied into results. Use `password_variable`.")
        if bool(self.user_variable) != bool(self.password_variable) or (self.user_variable and self.token_variable):
            raise ValueError("give both `user_variable` and `password_variable`, or `token_variable` alone.")
        return self


class Transfer(Settings):
    """How requests are made. Changing these reruns nothing."""

    connections: int = Field(
        3,
        ge=1,
        le=10,
        description="Most connections to one centre at a time, over all jobs. EarthScope gets 5 at most.",
    )
    retries: int = Field(5, ge=0, le=20, description="Further tries of a request that fails, before the job does.")
    backoff: Positive = Field(2.0, le=600, description="Wait before the first retry, s. It doubles with each.")
    timeout: Positive = Field(120.0, description="Silence after which a request has failed, s.")


class DownloadSettings(Settings):
    """Stations and seismograms from FDSN data centres."""

    centres: Annotated[list[CentreSettings], BeforeValidator(listed)] = Field(
        [CentreSettings(url="EARTHSCOPE")],
        min_length=1,
        description="Centres in order of preference. A station comes from the first that has its data.",
    )
    networks: Codes = Field(["*"], description="Network codes; * and ? match any characters.")
    locations: Codes = Field(["*"], description="Location codes; -- is the empty one. Channels follow `records`.")
    distance: Range = Field((30, 180), description="Keep stations at these distances from the event, degrees.")
    phases: Annotated[Names, AfterValidator(_phases)] = Field(
        ["S", "ScS", "SKS", "SKKS"],
        description="Keep stations that one of these reaches. They also set the window. "
        "A waveform inversion of Z adds P.",
    )
    target: Region | None = Field(None, description="Keep stations for which one of `phases` meets D'' in this box.")
    target_height: Positive = Field(400.0, le=2000, description="Top of D'' for `target`, km above the CMB.")
    before: Positive = Field(300.0, description="The window opens this long before the first of `phases`, s.")
    after: Positive = Field(300.0, description="The window closes this long after the last of `phases`, s.")
    cache: str = Field("downloads", description="Folder of raw files, which studies share and no run deletes.")
    transfer: Transfer = Field(Transfer(), description="Connections, retries and time-outs.")
