"""SAC files: binary in either byte order or alphanumeric, with a header of version 6 or 7.

ObsPy names the header's fields, but reads neither the footer of version 7 nor all alphanumeric files.
"""

import calendar
import math
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from obspy.io.sac.header import ENUM_VALS, FLOATHDRS, INTHDRS

from lowermost.arrays import FloatArray, IndexArray
from lowermost.data.acquire.descriptions import SAC_UNDEFINED, defined
from lowermost.data.acquire.formats import read_bytes, sac_byte_order
from lowermost.errors import InputError

_INTEGERS, _TEXT, _SAMPLES = 280, 440, 632  # where each part of a binary file starts
_FOOTER = ("delta", "b", "e", "o", "a", *(f"t{k}" for k in range(10)), "f", "evlo", "evla", "stlo", "stla", "sb", "sd")
_CODES = (168, 0, 24, 160)  # where KNETWK, KSTNM, KHOLE and KCMPNM start within the text
_QUANTITIES = {ENUM_VALS["idisp"]: "displacement", ENUM_VALS["ivel"]: "velocity", ENUM_VALS["iacc"]: "acceleration"}
_SPECTRA_AND_GRIDS = (2, 3, 51)  # the values IRLIM, IAMPH and IXYZ of IFTYPE
_Parts = tuple[FloatArray, IndexArray, bytes, FloatArray, FloatArray]  # floats, integers, text, samples and footer


@dataclass(frozen=True)
class SacFile:
    """The numbers of a header that are defined, by their names; network, station, location and channel; the samples."""

    header: dict[str, float]
    codes: list[str]
    samples: FloatArray

    @property
    def reference_time(self) -> float | None:
        """The POSIX time from which B and O count, if the header has a date."""
        year, day = int(self.header.get("nzyear", -1)), self.header.get("nzjday", 0)
        if not (0 <= year < 3000 and 1 <= day <= 366):
            return None
        seconds = {"nzhour": 3600, "nzmin": 60, "nzsec": 1, "nzmsec": 1e-3}
        elapsed = 86400 * (day - 1) + sum(unit * self.header.get(key, 0) for key, unit in seconds.items())
        return datetime(year + 1900 * (year < 100), 1, 1, tzinfo=UTC).timestamp() + elapsed

    @property
    def odd_date(self) -> str:
        """The fields of the header's date that are undefined or out of range, beyond what rounding up gives."""
        if self.reference_time is None:
            return ""
        year = int(self.header["nzyear"])
        most = {"nzjday": 365 + calendar.isleap(year + 1900 * (year < 100)), "nzhour": 24, "nzmin": 60, "nzsec": 60}
        values = {"nzmsec": 0} | self.header
        odd = [key for key, limit in (most | {"nzmsec": 1000}).items() if not 0 <= values.get(key, -1) <= limit]
        return ", ".join(f"{key.upper()} is {values.get(key, 'undefined')}" for key in odd)

    @property
    def quantity(self) -> str | None:
        """The kind of ground motion that IDEP names, if any."""
        return _QUANTITIES.get(int(self.header.get("idep", 0)))

    @property
    def origin(self) -> float | None:
        """The marker O, unless it is the 0 that many programs write for want of an origin time."""
        marker = self.header.get("o")
        return marker if marker or self.header.get("iztype") == ENUM_VALS["io"] else None


def _binary(raw: bytes, order: str) -> _Parts:
    floats = np.frombuffer(raw[:_INTEGERS], f"{order}f4")
    integers = np.frombuffer(raw[_INTEGERS:_TEXT], f"{order}i4")
    _require_time_series(integers)
    end = _SAMPLES + 4 * int(integers[INTHDRS.index("npts")])
    if end < _SAMPLES or len(raw) - end not in (0, 8 * len(_FOOTER)):
        raise ValueError(f"its NPTS needs {end:,} bytes, and it has {len(raw):,}")
    samples, footer = np.frombuffer(raw[_SAMPLES:end], f"{order}f4"), np.frombuffer(raw[end:], f"{order}f8")
    return floats, integers, raw[_TEXT:_SAMPLES], samples, footer


def _alphanumeric(raw: bytes) -> _Parts:
    lines = raw.splitlines()
    floats, integers, rest = (
        np.array(b" ".join(part).split(), float) for part in (lines[:14], lines[14:22], lines[30:])
    )
    if (len(floats), len(integers)) != (len(FLOATHDRS), len(INTHDRS)) or not np.isfinite(integers).all():
        raise ValueError("its header is not 30 lines")
    _require_time_series(integers)
    count = int(integers[INTHDRS.index("npts")])
    if count < 0 or len(rest) - count not in (0, len(_FOOTER)):
        raise ValueError(f"its NPTS is {count:,}, and it has {len(rest):,} samples")
    return floats, integers, b"".join(line.ljust(24)[:24] for line in lines[22:30]), rest[:count], rest[count:]


def _require_time_series(integers: IndexArray) -> None:
    if integers[INTHDRS.index("iftype")] in _SPECTRA_AND_GRIDS:
        raise ValueError("it holds a spectrum or a grid (IFTYPE), not a seismogram")
    if integers[INTHDRS.index("leven")] == 0:
        raise ValueError("it is unevenly sampled (LEVEN)")


def _code(field: bytes) -> str:
    code = field.split(b"\0")[0].decode("ascii", "replace").strip()
    return "" if code.startswith(str(SAC_UNDEFINED)) else code


def read_sac(path: Path) -> SacFile:
    """Read an evenly sampled seismogram."""
    raw = read_bytes(path)
    order = sac_byte_order(raw)
    try:
        floats, integers, text, samples, footer = _binary(raw, order) if order else _alphanumeric(raw)
    except (ValueError, IndexError) as error:
        kind = "SAC" if order else "alphanumeric SAC"
        raise InputError(f"{path} is not a whole seismogram in {kind}: {error}. Write it again.") from None
    # The shortest decimal that a single-precision number stands for is what was meant, such as 0.05 for DELTA.
    values = dict(zip(FLOATHDRS, (float(str(value)) for value in floats), strict=True))
    for name, precise in zip(_FOOTER, footer.tolist(), strict=False):
        # A program that knows only version 6 changes the header and leaves the footer.
        if math.isclose(precise, values.get(name, math.nan), rel_tol=1e-6):
            values[name] = precise
    values |= dict(zip(INTHDRS, integers.tolist(), strict=True))
    header = {name: value for name, value in values.items() if defined(value) is not None}
    if not 1e-6 < header.get("delta", 0) < 1e6:
        raise InputError(f"{path}: DELTA is {values['delta']:g}. Write the sampling interval into the SAC header.")
    return SacFile(header, [_code(text[start : start + 8]) for start in _CODES], samples)
