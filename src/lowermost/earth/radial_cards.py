"""Readers of the radial models of MINEOS and of AxiSEM (.bm), which list density, velocities and Q by radius."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.earth.radial import PARAMETERS, RadialModel
from lowermost.earth.radial_files import lossless, model_lines, numbers_on, without_ocean
from lowermost.errors import InputError, warn

_Lines = list[tuple[int, str]]
_Columns = dict[str, FloatArray]

_MINEOS_COLUMNS = ("radius", "rho", "vpv", "vsv", "q_kappa", "q_mu", "vph", "vsh", "eta")
_DECK_FIELDS = (0, 8, 17, 26, 35, 44, 53, 62, 71, 80)  # where the fields of a deck start, in characters
_POLYNOMIAL_FIELDS = (0, 9, 18, 27, 36, 45)
_AXISEM_NAMES = {"vp": "vpv", "vs": "vsv", "qka": "q_kappa", "qkappa": "q_kappa", "qmu": "q_mu", "density": "rho"}
_AXISEM_COLUMNS = re.compile(r"^\s*(COLUMNS|MODEL_TYPE)\s", re.MULTILINE | re.IGNORECASE)
_SAME_RADIUS = 0.0025  # km; some programs set the two sides of a discontinuity a metre or two apart
_QUARTIC_ZONE = 100.0  # km, over which a cubic stands in for a quartic to a part in 10⁸


def _leading_numbers(line: str) -> list[float]:
    return numbers_on(re.sub(r"\s[^\d\s.+-].*", "", line)) or []


def _mineos_start(text: str) -> int | None:
    """Which line that is not blank holds ifanis, tref and ifdeck, if one does and the counts of knots follow it."""
    lines = [line for line in text.split("\n") if line.strip()][:12]
    for index, (first, second) in enumerate(pairwise(map(_leading_numbers, lines))):
        flags = len(first) >= 2 and all(flag in (0, 1) for flag in first[:3:2])
        counts = len(second) >= 3 and all(count >= 0 and count % 1 == 0 for count in second[:3])
        # Published decks leave out ifdeck, or add a flag of their own.
        if flags and counts and (len(first) == 3 or second[0] > second[2] > second[1] > 0):
            return index
    return None


def is_card(text: str) -> bool:
    """Whether the text of a file is a model of MINEOS or AxiSEM."""
    return bool(_AXISEM_COLUMNS.search(text)) or _mineos_start(text) is not None


def read_card(path: Path, text: str) -> RadialModel:
    """The model in the text of a file for which `is_card` holds."""
    start = _mineos_start(text)
    if _AXISEM_COLUMNS.search(text) or start is None:
        return _read_axisem(path, model_lines(text))
    lines = [(number, line.rstrip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    return _read_mineos(path, [(number, line) for number, line in lines[start:] if line.lstrip()[0] not in "#!"])


def _row(path: Path, number: int, line: str, counts: range, fields: tuple[int, ...] = ()) -> list[float]:
    """The numbers on a line, apart or, where wide ones touch, in fixed fields."""
    row = numbers_on(re.split(r"[#!]", line)[0])
    if (row is None or len(row) not in counts) and fields:
        cells = [numbers_on(line[start:end]) for start, end in pairwise(fields) if line[start:end]]
        row = [cell[0] for cell in cells if cell] if all(cell and len(cell) == 1 for cell in cells) else None
    if row is None or len(row) not in counts:
        raise InputError(f"{path}, line {number}: the header calls for {counts[0]} numbers, not '{line.strip()[:40]}'.")
    return row


def _quality(path: Path, listed: FloatArray) -> FloatArray:
    if ((listed > 0) & (listed < 1)).any():
        raise InputError(f"{path}: a quality factor lies below 1. Give Q, not 1/Q.")
    return lossless(listed)


def _isotropic(columns: _Columns) -> _Columns:
    return columns | {"vph": columns["vpv"], "vsh": columns["vsv"], "eta": np.ones_like(columns["rho"])}


def from_knots(path: Path, lines: _Lines, columns: _Columns) -> RadialModel:
    """A model that is linear between knots, which run up or down, in SI units or in km, km/s and g/cm³."""
    radius = columns["radius"]
    values = np.stack([columns[name] for name in PARAMETERS], axis=1)
    broken = ~np.isfinite(radius) | ~np.isfinite(values).all(axis=1)
    if broken.any():
        raise InputError(f"{path}, line {lines[broken.argmax()][0]}: only Q may be infinite. Give finite values.")
    radius = radius / (1000 if radius.max() > 1e5 else 1)
    for group in (slice(0, 1), slice(1, 5)):
        values[:, group] /= 1000 if np.median(values[:, group.start]) > 100 else 1
    step = 1 if radius[0] < radius[-1] else -1
    if (wrong := step * np.diff(radius) < 0).any():
        raise InputError(f"{path}, line {lines[wrong.argmax() + 1][0]}: this row is out of order. Sort the rows.")
    radius, values, lines = radius[::step], values[::step], lines[::step]
    lower = np.flatnonzero(np.diff(radius) > _SAME_RADIUS)
    if len(lower) == 0 or abs(radius[0]) > 1:
        raise InputError(f"{path}: the radii run from {radius[0]:g} to {radius[-1]:g} km. List the whole Earth.")
    if (melting := (values[lower, 3] == 0) != (values[lower + 1, 3] == 0)).any():
        raise InputError(
            f"{path}, line {lines[lower[melting.argmax()]][0]}: solid meets fluid, but the radius is not repeated. "
            "List each side of a discontinuity at the same radius."
        )
    x = radius[:, None] / radius[-1]
    coefficients = np.zeros((len(lower), len(PARAMETERS), 4))
    coefficients[..., 1] = (values[lower + 1] - values[lower]) / (x[lower + 1] - x[lower])
    coefficients[..., 0] = values[lower] - coefficients[..., 1] * x[lower]
    losses = (1 / _quality(path, columns[name][::step]) for name in ("q_mu", "q_kappa"))
    q_mu, q_kappa = (2 / (loss[lower] + loss[lower + 1]) for loss in losses)
    return RadialModel(str(path), np.append(0.0, radius[lower + 1]), coefficients, q_mu, q_kappa)


def _at_one_hertz(model: RadialModel, period: float) -> RadialModel:
    """A model whose velocities hold at `period` in s, moved to 1 Hz: each grows by ln(period) / (π Q)."""
    middle = (model.edges[:-1] + model.edges[1:]) / 2
    share = 4 / 3 * (model.evaluate("vs", middle) / model.evaluate("vp", middle)) ** 2
    shear_loss = 1 / model.q_mu
    compression_loss = share * shear_loss + (1 - share) / model.q_kappa
    coefficients = model.coefficients.copy()
    coefficients[:, 1:3] *= (1 + np.log(period) / np.pi * compression_loss)[:, None, None]
    coefficients[:, 3:5] *= (1 + np.log(period) / np.pi * shear_loss)[:, None, None]
    return replace(model, coefficients=coefficients)


def _finished(model: RadialModel, period: float) -> RadialModel:
    model = without_ocean(replace(model, q_mu=np.where(model.fluid, np.inf, model.q_mu))).checked()
    return _at_one_hertz(model, period)


def _read_mineos(path: Path, lines: _Lines) -> RadialModel:
    flags, counts = (_leading_numbers(line) for _, line in lines[:2])
    anisotropic, period, is_deck = [*flags, 1][:3]
    body = lines[2:]
    while body and not re.match(r"\s*[-+.\d]", body[-1][1]):
        body.pop()  # remarks after the model
    if is_deck:
        model = _mineos_deck(path, body, counts, bool(anisotropic))
    else:
        model = _mineos_polynomials(path, body, counts, bool(anisotropic))
    if not period > 0:
        warn(f"{path}: tref is {period:g}, which means no dispersion. The velocities are taken to hold at 1 Hz.")
    return _finished(model, period if period > 0 else 1.0)


def _mineos_deck(path: Path, body: _Lines, counts: list[float], anisotropic: bool) -> RadialModel:
    """Knots from the centre up. `counts` has their number, and those at the tops of the inner and the outer core."""
    if len(body) != counts[0] or len(body) < 2:
        raise InputError(f"{path}: the header announces {counts[0]:g} knots, but {len(body)} follow. Correct either.")
    width = 9 if anisotropic else 6
    rows = np.array([_row(path, *line, range(width, 12), _DECK_FIELDS)[:width] for line in body])
    columns = dict(zip(_MINEOS_COLUMNS, rows.T, strict=False))
    model = from_knots(path, body, columns if anisotropic else _isotropic(columns))
    inner, outer = (int(min(count, len(rows))) for count in counts[1:3])
    if columns["vsv"][inner:outer].any() or not columns["vsv"][outer : outer + 1].all():
        warn(f"{path}: nic and noc do not bound the knots whose Vs is 0. The core is taken from Vs.")
    return model


def _mineos_polynomials(path: Path, body: _Lines, counts: list[float], anisotropic: bool) -> RadialModel:
    """Per region: a number of levels and two radii, then a quartic in r / rx for each parameter, rx being a radius."""
    names = _MINEOS_COLUMNS[1 : 9 if anisotropic else 6]
    size = 1 + len(names)
    if len(counts) < 4 or not counts[3] > 0 or not body or len(body) != counts[0] * size:
        raise InputError(f"{path}: give nreg, nic, noc and rx, then {size} lines for each region. {len(body)} follow.")
    edges, cubics, qualities = [0.0], [], []
    for start in range(0, len(body), size):
        _, bottom, top = _row(path, *body[start], range(3, 4))
        if abs(bottom - edges[-1]) > _SAME_RADIUS or not edges[-1] < top < 1e4:
            raise InputError(f"{path}, line {body[start][0]}: this region must rise from {edges[-1]:g} km, in km.")
        rows = (_row(path, *line, range(1, 6), _POLYNOMIAL_FIELDS) for line in body[start + 1 : start + size])
        terms = {name: np.array([*row, 0, 0, 0, 0][:5]) for name, row in zip(names, rows, strict=True)}
        if not anisotropic:
            terms = _isotropic(terms) | {"eta": np.eye(5)[0]}
        quartics = np.array([terms[name] for name in PARAMETERS])
        exact = not (quartics[:, 4].any() or terms["q_mu"][1:].any() or terms["q_kappa"][1:].any())
        bounds = np.linspace(edges[-1], top, 2 if exact else 2 + int((top - edges[-1]) / _QUARTIC_ZONE))
        for m in (bounds[:-1] + bounds[1:]) / 2 / counts[3]:
            # Near the middle m of a zone, (x − m)⁴ is negligible, which leaves a cubic for x⁴.
            cubics.append(quartics[:, :4] + quartics[:, 4:] * [-(m**4), 4 * m**3, -6 * m**2, 4 * m])
            qualities.append([np.polyval(terms[name][::-1], m) for name in ("q_mu", "q_kappa")])
        edges += list(bounds[1:])
    coefficients = np.array(cubics) * (edges[-1] / counts[3]) ** np.arange(4)
    return RadialModel(str(path), np.array(edges), coefficients, *_quality(path, np.array(qualities).T))


def _read_axisem(path: Path, lines: _Lines) -> RadialModel:
    """Keywords, among which COLUMNS names the columns, and then rows by radius or by depth."""
    keywords = {line.split()[0].lower(): line.lower().split()[1:] for _, line in lines if line[0].isalpha()}
    body = [(number, line) for number, line in lines if not line[0].isalpha()]
    names = [_AXISEM_NAMES.get(name, name) for name in keywords.get("columns", [])]
    if not names:
        raise InputError(f"{path}: only AxiSEM's table of rows is read, not its polynomials. Give a line COLUMNS.")

    def flag(keyword: str, default: bool) -> bool:
        word = "".join(keywords.get(keyword, [])[:1]).strip(".")
        if word not in ("", "t", "f", "true", "false"):
            raise InputError(f"{path}: {keyword.upper()} is '{word}'. Write T or F.")
        return word.startswith("t") if word else default

    anelastic, anisotropic = flag("anelastic", "q_mu" in names), flag("anisotropic", "vsh" in names)
    needed = ["depth" if "depth" in names else "radius", *PARAMETERS] + ["q_kappa", "q_mu"] * anelastic
    missing = [name for name in needed if name not in names and (anisotropic or name not in ("vph", "vsh", "eta"))]
    if missing or len(set(names)) < len(names) or len(body) < 2:
        wanted = ", ".join(missing).replace("q_kappa", "qka").replace("q_mu", "qmu") or "each column"
        raise InputError(f"{path}: COLUMNS must name {wanted} once, and two or more rows must follow.")
    rows = np.array([_row(path, *line, range(len(names), len(names) + 1)) for line in body])
    columns = dict(zip(names, rows.T, strict=True))
    if "radius" not in columns:
        columns["radius"] = columns["depth"].max() - columns["depth"]
    if not anelastic:
        warn(f"{path}: the model is elastic, so its synthetics are not attenuated. For real data give qka and qmu.")
        columns |= dict.fromkeys(("q_mu", "q_kappa"), np.zeros(len(rows)))
    frequency = numbers_on(" ".join(keywords.get("reference_frequency", ["1"])))
    if not frequency or not 1e-5 < frequency[0] < 1e3:
        raise InputError(f"{path}: give REFERENCE_FREQUENCY as a positive number, in Hz.")
    return _finished(from_knots(path, body, columns if anisotropic else _isotropic(columns)), 1 / frequency[0])
