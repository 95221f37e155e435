"""SAC pole-zero files, as SAC, rdseed, EarthScope, ObsPy and HinetPy write them."""

import math
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.data.acquire.descriptions import Authority, Description, Doubt, Response, channel_id, defined
from lowermost.data.acquire.epoch_dates import within_range
from lowermost.data.acquire.responses import GAIN_AT_ODDS, motion_unit, same_gain, unflat
from lowermost.data.acquire.roots import UNITS_AT_ODDS, physical_roots, root_unit_doubt, shape_of
from lowermost.errors import InputError, RecordError
from lowermost.files.text import read_text
from lowermost.files.values import is_missing, parse_number, parse_time

_KEYWORDS = ("ZEROS", "POLES", "CONSTANT")
_MOST_ROOTS = 200
_SYNONYMS = {
    "KNETWK": "NETWORK",
    "KSTNM": "STATION",
    "KHOLE": "LOCATION",
    "KCMPNM": "CHANNEL",
    "COMPONENT": "CHANNEL",
    "INPUT UNITS": "INPUT UNIT",
    "START TIME": "START",
    "END TIME": "END",
    "CMPAZ": "AZIMUTH",
    "CMPINC": "DIP",
}
_NAMES = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"SAC_PZs_(?P<net>[^_]*)_(?P<sta>[^_]+)_(?P<cha>[^_.]{3})(?:_(?P<loc>[^_]{2}|__)?(?:_|$))?",
        r"(?P<net>[^.]+)\.(?P<sta>[^.]+)\.(?P<cha>[UNE][AB]?|[XY])(?P<loc>)(\.(SAC_?)?PZ)?$",
        r"(?:(?:SAC_?)?PZs?[._])?(?P<net>[^.]*)\.(?P<sta>[^.]+)\.(?P<loc>[^.]*)\.(?P<cha>[^.]{3})",
    )
)
_DAY_OF_YEAR = r"(\d{4})[.,](\d{3})(?:[.,](\d\d)(?:[.:](\d\d)(?:[.:](\d\d)(?:\.\d+)?)?)?)?"
_EPOCH_IN_NAME = re.compile(r"_(\d{4}\.\d{3}[\d.]*\d)_(\d{4,5}\.\d+[\d.]*\d)")


@dataclass
class _Block:
    """One epoch of a file: the fields of its comments, and what follows each keyword."""

    header: dict[str, str] = field(default_factory=dict)
    numbers: dict[str, float] = field(default_factory=dict)
    roots: dict[str, list[complex]] = field(default_factory=lambda: {"ZEROS": [], "POLES": []})

    def number(self, key: str, limit: float = math.inf) -> float | None:
        """The number with which a field of the header starts, if it is defined."""
        try:
            return defined(parse_number(self.header.get(key, "").split("(")[0].split()[0]), limit)
        except (ValueError, IndexError):
            return None

    def all_roots(self, keyword: str) -> list[complex]:
        """The zeros or poles. Those that are counted but not listed lie at the origin."""
        listed = self.roots[keyword]
        return listed + [0j] * (int(self.numbers.get(keyword, 0)) - len(listed))

    def add(self, words: list[str]) -> None:
        """Take in a line that is not a comment."""
        if len(words) < 2:
            raise ValueError("it needs a keyword with its number, or a real and an imaginary part")
        if words[0] in _KEYWORDS:
            value = self.numbers[words[0]] = parse_number(words[1])
            if words[0] != "CONSTANT" and value not in range(_MOST_ROOTS):
                raise ValueError(f"{words[1]} cannot be the number of {words[0]}")
            return
        keyword = next(reversed(self.numbers), "CONSTANT")
        if keyword == "CONSTANT" or len(self.roots[keyword]) == self.numbers[keyword]:
            raise ValueError("ZEROS or POLES does not count this line")
        self.roots[keyword].append(complex(parse_number(words[0]), parse_number(words[1])))


def _field(comment: str) -> tuple[str, str]:
    label, _, value = comment.lstrip("*# ").partition(":")
    key = " ".join(re.sub(r"\((?!SEED).*\)", "", label.upper()).replace("_", " ").split())
    value = value.strip()
    return _SYNONYMS.get(key, key), "" if value.startswith("-12345") else value


def _blocks(path: Path) -> list[_Block]:
    """A new epoch starts where a keyword comes again, or at a comment after a whole epoch."""
    blocks = [_Block()]
    for number, line in enumerate(map(str.strip, read_text(path).split("\n")), 1):
        if line.startswith(("*", "#")):
            key, value = _field(line)
            seen = blocks[-1].numbers
            if len(seen) == len(_KEYWORDS) or (seen and key in ("NETWORK", "STATION")):
                blocks.append(_Block())
            blocks[-1].header[key] = value
        elif line:
            words = [word.strip(",") for word in line.upper().split()]
            if words[0] in blocks[-1].numbers:
                blocks.append(_Block())
            try:
                blocks[-1].add(words)
            except ValueError as error:
                raise InputError(f"{path}, line {number}: {error}. Mend this line of the pole-zero file.") from None
    return [block for block in blocks if block.numbers]


def _channel(header: dict[str, str], path: Path) -> str:
    match = next(filter(None, (pattern.match(path.name) for pattern in _NAMES)), None)
    named = [match[key] or "" for key in ("net", "sta", "loc", "cha")] if match else [""] * 4
    if header.get("STATION") and header.get("CHANNEL") and named[1] != header["STATION"]:
        named = [""] * 4
    keys = ("NETWORK", "STATION", "LOCATION", "CHANNEL")
    codes = [header.get(key, code) for key, code in zip(keys, named, strict=True)]
    if not (codes[1] and codes[3]):
        raise InputError(f"{path}: neither its header nor its name gives the channel. Name it SACPZ.NET.STA.LOC.CHA.")
    return channel_id(*codes)


def _time(text: str, absent: float, path: Path) -> float:
    if is_missing(text) or re.match(r"no end|open|present|\d{5}\.", text, re.IGNORECASE):
        return absent
    text = within_range(text)
    try:
        if match := re.fullmatch(_DAY_OF_YEAR, text):
            year, day, hours, minutes, seconds = (int(part or 0) for part in match.groups())
            elapsed = timedelta(day - 1, hours=hours, minutes=minutes, seconds=seconds)
            return datetime(year, 1, 1, tzinfo=UTC).timestamp() + elapsed.total_seconds()
        return parse_time(text)
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"{path}: START or END: {error}.") from None


def _constant(block: _Block) -> tuple[float, list[Doubt], bool]:
    """CONSTANT, checked against the header's A0 × SENSITIVITY; what was at odds; and whether the gain is certain."""
    constant, factor, sensitivity = block.numbers.get("CONSTANT"), block.number("A0"), block.number("SENSITIVITY")
    if not (factor and sensitivity):
        if constant is None:
            raise RecordError("bad response", "its pole-zero file has no CONSTANT")
        return constant, [], True
    stated = factor * sensitivity
    if constant is None:
        return stated, [Doubt(GAIN_AT_ODDS, "there is no CONSTANT; A0 × SENSITIVITY is used")], True
    # A0 may be that of poles and zeros in Hz, or the sensitivity that of another derivative.
    excess = int(block.numbers.get("POLES", 0) - block.numbers.get("ZEROS", 0))
    if any(same_gain(constant, stated * (2 * math.pi) ** power) for power in (0, excess, excess + 1, excess + 2)):
        return constant, [], True
    both = f"CONSTANT is {constant:.4g} and A0 × SENSITIVITY is {stated:.4g}"
    if same_gain(constant, factor) or same_gain(constant, sensitivity):
        return stated, [Doubt(GAIN_AT_ODDS, f"{both}; the product is used")], True
    return constant, [Doubt(GAIN_AT_ODDS, f"{both}; CONSTANT is used, and the amplitude counts as unknown")], False


def _response(block: _Block, channel: str) -> Response:
    units = block.header.get("INPUT UNIT", "")
    if (unit := motion_unit("M" if is_missing(units) else units)) is None:
        raise RecordError("bad response", f"its input is {units}, not ground motion")
    (metres, order), (constant, doubts, certain) = unit, _constant(block)
    mended = physical_roots(block.all_roots("ZEROS"), block.all_roots("POLES"), 1.0, doubts)
    zeros, poles = (np.array(roots, complex) for roots in mended)
    # A seismometer has three zeros at the origin in displacement, and an accelerometer two.
    at_origin = int(np.sum(zeros == 0) - np.sum(poles == 0))
    settled = True
    if order and at_origin >= 4 - order:
        doubts.append(Doubt(UNITS_AT_ODDS, f"INPUT UNIT is {units}, but the zeros are taken as of displacement"))
        order = 0
    elif order == 0 and at_origin == 2 and channel[-2:-1] == "H":
        doubts.append(Doubt(UNITS_AT_ODDS, "two zeros at the origin suggest velocity; displacement is assumed"))
    elif (shape := shape_of(*mended, channel)) and shape[0] != order + shape[1]:
        doubts.append(unflat(f"its input is {'M' if is_missing(units) else units}", shape[0]))
        settled = False
    if doubt := root_unit_doubt(mended[1], 1.0, channel):
        doubts.append(doubt)
        settled = False
    own = motion_unit(block.header.get("SENSITIVITY", "").partition("(")[2])
    product = (block.number("A0") or 0) * (block.number("SENSITIVITY") or 0)
    if own and metres == 1 != own[0] and same_gain(constant, product):
        doubts.append(Doubt(UNITS_AT_ODDS, "CONSTANT is taken in the unit of SENSITIVITY, not in INPUT UNIT"))
        metres = own[0]
    elif own and same_gain(constant / metres, product / own[0]):
        doubts, certain = (
            [doubt for doubt in doubts if doubt.kind != GAIN_AT_ODDS or "unknown" not in doubt.detail],
            True,
        )

    def evaluate(frequency: FloatArray) -> ComplexArray:
        s = 2j * np.pi * frequency[:, None]
        with np.errstate(all="ignore"):
            shape = np.prod(s - zeros, axis=1) / np.prod(s - poles, axis=1)
            return np.asarray(constant / metres * s[:, 0] ** order * shape)

    return Response(evaluate, tuple(doubts), certain and settled)


def _described(block: _Block, path: Path) -> tuple[str, Description]:
    name, in_name = _channel(block.header, path), _EPOCH_IN_NAME.search(path.name)
    dip = block.number("DIP (SEED)", 90)
    return name, Description(
        path.name,
        Authority.POLE_ZERO,
        latitude=block.number("LATITUDE"),
        longitude=block.number("LONGITUDE"),
        azimuth=block.number("AZIMUTH", 720),
        dip=dip,
        # What rdseed and EarthScope call DIP is SAC's inclination.
        inclination=block.number("DIP", 180) if dip is None else None,
        response=lambda: _response(block, name),
        start=_time(block.header.get("START") or (in_name[1] if in_name else ""), -math.inf, path),
        end=_time(block.header.get("END") or (in_name[2] if in_name else ""), math.inf, path),
    )


def read_pole_zeros(path: Path) -> list[tuple[str, Description]]:
    """Each epoch in a file, with its NET.STA.LOC.CHA."""
    if blocks := _blocks(path):
        return [_described(block, path) for block in blocks]
    raise InputError(f"{path} has no ZEROS, POLES or CONSTANT. Fetch the pole-zero file again.")
