"""SAC pole-zero files."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lowermost.arrays import Array
from lowermost.files.values import parse_time

_METRES = {"M": 1.0, "NM": 1e-9}
_NAMES = (
    re.compile(r"SAC_PZs_(?P<net>[^_]*)_(?P<sta>[^_]+)_(?P<cha>[^_]{3})(?:_(?P<loc>[^_]{2}|__)?(?:_|$))?"),
    re.compile(r"(?:SAC_?PZ\.)?(?P<net>[^.]*)\.(?P<sta>[^.]+)\.(?P<loc>[^.]*)\.(?P<cha>[^.]{3})", re.IGNORECASE),
)


@dataclass(frozen=True)
class PoleZero:
    """The response of the channel `id` from displacement in m to counts, between two POSIX times."""

    id: str
    start: float
    end: float
    zeros: Array
    poles: Array
    constant: float

    def __call__(self, frequency: Array) -> Array:
        s = 2j * np.pi * frequency[:, None]
        return np.asarray(self.constant * np.prod(s - self.zeros, axis=1) / np.prod(s - self.poles, axis=1))


def _channel(header: dict[str, str], path: Path) -> str:
    if "STATION" in header and "CHANNEL" in header:
        codes = [header.get(key, "") for key in ("NETWORK", "STATION", "LOCATION", "CHANNEL")]
    elif match := next(filter(None, (pattern.match(path.name) for pattern in _NAMES)), None):
        codes = [match[key] or "" for key in ("net", "sta", "loc", "cha")]
    else:
        raise ValueError("neither its header nor its name gives the channel; name it SACPZ.NET.STA.LOC.CHA")
    return ".".join(code.strip("-_") for code in codes)


def _epoch(lines: list[str], path: Path) -> PoleZero:
    header: dict[str, str] = {}
    roots: dict[str, list[complex]] = {"ZEROS": [], "POLES": []}
    counts, current, constant = {"ZEROS": 0, "POLES": 0}, "", None
    for line in lines:
        if line.startswith("*"):
            key, _, value = line[1:].partition(":")
            header[re.sub(r"\(.*\)", "", key).strip().upper()] = value.strip()
        elif (words := line.upper().split())[0] in roots:
            current, counts[words[0]] = words[0], int(words[1])
        elif words[0] == "CONSTANT":
            constant = float(words[1])
        else:
            roots[current].append(complex(float(words[0]), float(words[1])))
    unit = header.get("INPUT UNIT", "M").upper()
    if constant is None or unit not in _METRES:
        raise ValueError("it needs a CONSTANT, and displacement in M or NM as its input")
    # Roots that are counted but not listed lie at the origin.
    zeros, poles = (np.array(roots[key] + [0j] * (counts[key] - len(roots[key]))) for key in ("ZEROS", "POLES"))
    start = parse_time(header["START"]) if header.get("START") else -np.inf
    end = parse_time(header["END"]) if header.get("END") else np.inf
    return PoleZero(_channel(header, path), start, end, zeros, poles, constant / _METRES[unit])


def parse_pole_zeros(text: str, path: Path) -> list[PoleZero]:
    """The epochs in a file. A new one starts at a comment or keyword after all three keywords have come."""
    blocks: list[list[str]] = [[]]
    seen: set[str] = set()
    for line in filter(None, map(str.strip, text.split("\n"))):
        word = line.split()[0].upper()
        if word in seen or (line.startswith("*") and "CONSTANT" in seen):
            blocks.append([])
            seen = set()
        seen |= {word} & {"ZEROS", "POLES", "CONSTANT"}
        blocks[-1].append(line)
    return [_epoch(block, path) for block in blocks if any(not line.startswith("*") for line in block)]
