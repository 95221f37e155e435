"""Readers of radial models: TauP's .nd and .tvel, and DSM's polynomial layout."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.earth.radial import RadialModel
from lowermost.errors import InputError, warn
from lowermost.files.values import parse_number

_LAYOUTS = "Give DSM's polynomials, a card of MINEOS or AxiSEM, or a table that names depth, density, vp and vs"
_ZONE_NUMBERS = 28  # two radii, six cubics and two quality factors
_SH_ZONE_NUMBERS = 15  # in the layout for SH waves alone
_DEEPEST_OCEAN = 20.0  # km, and as much for its sediments
_SLOWEST_ROCK = 2.5  # km/s; what has a lower Vs is sediment
_NOT_FINITE = re.compile(r"[-+]?(inf(inity)?|nan)", re.IGNORECASE)


def _spelled(word: str) -> list[float]:
    """One number, or several in Fortran's form 3*0.0."""
    repeated = re.fullmatch(r"(\d\d?)\*(.+)", word)
    count, value = (int(repeated[1]), repeated[2]) if repeated else (1, word.replace("∞", "inf"))
    if re.fullmatch(r"[\d.]+[ed]\+?\d{3}", value, re.IGNORECASE):
        return count * [float(value.lower().replace("d", "e"))]  # which may pass the largest float
    return count * [float(value) if _NOT_FINITE.fullmatch(value) and value.isascii() else parse_number(value)]


def numbers_on(line: str) -> list[float] | None:
    """The numbers on a line, in Fortran's forms, with decimal commas or infinite; None if anything else is on it."""
    listed = "." in line or not re.search(r"[\s;]", line) or ", " in line
    try:
        return [x for word in re.findall(r"[^\s;,]+" if listed else r"[^\s;]+", line) for x in _spelled(word)]
    except ValueError:
        return None


def model_lines(text: str) -> list[tuple[int, str]]:
    """The lines that hold more than a comment, with their numbers."""
    stripped = (re.split(r"[#!]|//", line)[0].strip() for line in text.split("\n"))
    return [(number, line) for number, line in enumerate(stripped, 1) if line]


def lossless(quality: FloatArray) -> FloatArray:
    """Files mark the absence of loss by a Q that is zero, negative or infinite."""
    return np.where((quality > 0) | np.isnan(quality), quality, np.inf)


def bulk_quality(q_p: FloatArray, q_mu: FloatArray, vp: FloatArray, vs: FloatArray) -> FloatArray:
    """Qκ from the Q of P waves: 1/Qp = L/Qμ + (1 − L)/Qκ, with L = 4/3 (Vs/Vp)²."""
    shear_share = 4 / 3 * (vs / np.maximum(vp, 1e-9)) ** 2
    bulk_loss = (1 / lossless(q_p) - shear_share / q_mu) / (1 - shear_share)
    return np.where(bulk_loss > 0, 1 / np.maximum(bulk_loss, 1e-12), np.inf)


def with_quality_of(model: RadialModel, other: RadialModel) -> RadialModel:
    """A model whose file gives no Q, with that of `other`."""
    # Stretch the radii so that the two models' cores coincide, and no solid zone gets a fluid's Q.
    centres = np.interp(
        (model.edges[:-1] + model.edges[1:]) / 2,
        [0, model.icb, model.cmb, model.radius],
        [0, other.icb, other.cmb, other.radius],
    )
    return replace(model, q_mu=other.evaluate("q_mu", centres), q_kappa=other.evaluate("q_kappa", centres))


def without_ocean(model: RadialModel) -> RadialModel:
    """Fill an ocean and the sediments on its floor with the rock beneath, since the stations stand on rock."""
    solid = np.flatnonzero(~model.fluid)
    if len(solid) == 0 or not model.fluid[-1] or model.radius - model.edges[solid[-1] + 1] > _DEEPEST_OCEAN:
        return model
    tops = model.edges[solid + 1]
    rock = solid[(model.evaluate("vsv", tops, "below") >= _SLOWEST_ROCK) & (tops >= tops[-1] - _DEEPEST_OCEAN)]
    floor = rock[-1] if len(rock) else solid[-1]
    top = model.edges[floor + 1]
    coefficients, q_mu, q_kappa = model.coefficients.copy(), model.q_mu.copy(), model.q_kappa.copy()
    coefficients[floor + 1 :] = 0
    coefficients[floor + 1 :, :, 0] = model.coefficients[floor] @ (top / model.radius) ** np.arange(4)
    q_mu[floor + 1 :], q_kappa[floor + 1 :] = q_mu[floor], q_kappa[floor]
    sediments = f", as are {tops[-1] - top:.3g} km of sediments beneath it" * int(top < tops[-1])
    warn(
        f"{model.name}: the ocean is filled with the rock of its floor{sediments}. The top {model.radius - top:.3g} km "
        f"now have a Vs of {coefficients[-1, 3, 0]:.3g} km/s."
    )
    return replace(model, coefficients=coefficients, q_mu=q_mu, q_kappa=q_kappa)


def read_polynomial(path: Path, text: str) -> RadialModel:
    """The number of zones, then per zone: rmin, rmax, cubics for ρ, Vpv, Vph, Vsv, Vsh and η, then Qμ and Qκ."""
    values: list[float] = []
    for number, line in model_lines(text):
        row = numbers_on(line) or numbers_on(re.sub(r"(?<=[\d.])\s+[a-zA-Z][a-zA-Z_ ,()=:]+$", "", line))  # or a label
        if row is None and line[0] not in "cC":
            mend = "Start comments with '!'" if values else _LAYOUTS
            raise InputError(f"{path}, line {number}: '{line[:40]}' is not numbers. {mend}.")
        values += row or []
    count = int(values[0]) if values and abs(values[0]) < 1e6 else 0
    if count > 0 and len(values) == 1 + count * _SH_ZONE_NUMBERS:
        raise InputError(f"{path} is DSM's layout for SH waves, without Vp. Give the layout for P-SV waves.")
    if count < 1:
        raise InputError(f"{path} is in no layout of a radial model. {_LAYOUTS}.")
    if len(values) != 1 + count * _ZONE_NUMBERS:
        raise InputError(
            f"{path}: as DSM's polynomials, {count} zones need {count * _ZONE_NUMBERS} numbers, but "
            f"{max(len(values) - 1, 0)} follow: rmin, rmax, six cubics, Qmu and Qkappa for each. {_LAYOUTS}."
        )
    zones = np.reshape(values[1:], (count, _ZONE_NUMBERS))
    edges = np.concatenate([[0.0], zones[:, 1]])
    for index, (bottom, top) in enumerate(zones[:, :2]):
        if not np.isfinite(zones[index, :26]).all():
            raise InputError(f"{path}: in zone {index + 1}, only Qmu and Qkappa may be infinite. Give finite values.")
        if abs(bottom - edges[index]) > 1e-6 or top <= bottom:
            raise InputError(
                f"{path}: zone {index + 1} runs from {bottom:g} to {top:g} km, but must rise from {edges[index]:g} km. "
                "Close the gap or overlap between zones."
            )
    cubics = zones[:, 2:26].reshape(count, 6, 4)
    return without_ocean(RadialModel(str(path), edges, cubics, lossless(zones[:, 26]), lossless(zones[:, 27])))


def _knots(path: Path, text: str) -> FloatArray:
    """Rows of depth, Vp, Vs, density and, if every row has them, Qp and Qs."""
    rows: list[list[float]] = []
    for number, line in model_lines(text):
        row = numbers_on(line)
        if row is None and (not rows or (line[0].isalpha() and len(re.findall(r"\d[\d.]*", line)) < 3)):
            continue  # a title, or the name of a discontinuity
        if row is None or len(row) < 4 or not np.isfinite(row[:4]).all():
            raise InputError(f"{path}, line {number}: give depth, Vp, Vs and density as numbers, not '{line[:40]}'.")
        if rows and row[0] < rows[-1][0]:
            raise InputError(f"{path}, line {number}: the depth decreases. List the model from the surface down.")
        rows.append(row)
    if len(rows) < 2 or rows[0][0] != 0:
        raise InputError(f"{path}: list depth, Vp, Vs and density from depth 0 to the centre.")
    width = 6 if min(map(len, rows)) >= 6 else 4
    if max(map(len, rows)) > 4 == width:
        warn(f"{path}: not every row gives both Qp and Qs, so the file's Q is not used, and PREM's is.")
    return np.array([row[:width] for row in rows])


def read_layered(path: Path, text: str, fallback: RadialModel) -> RadialModel:
    """A .nd or .tvel file, linear between its knots. Without Qp and Qs columns it takes the Q of `fallback`."""
    knots = _knots(path, text)[::-1]
    radius = knots[0, 0]
    thick = np.diff(knots[:, 0]) < 0
    lower, upper = knots[:-1][thick], knots[1:][thick]
    if len(lower) == 0:
        raise InputError(f"{path}: all depths are 0. List the model from the surface to the centre.")
    x_lower, x_upper = 1 - lower[:, :1] / radius, 1 - upper[:, :1] / radius
    columns = [3, 1, 1, 2, 2]
    coefficients = np.zeros((len(lower), 6, 4))
    coefficients[:, :5, 1] = (upper - lower)[:, columns] / (x_upper - x_lower)
    coefficients[:, :5, 0] = lower[:, columns] - coefficients[:, :5, 1] * x_lower
    coefficients[:, 5, 0] = 1
    middle = (lower + upper) / 2
    if (melting := (lower[:, 2] == 0) != (upper[:, 2] == 0)).any():
        depth = upper[melting.argmax(), 0]
        warn(f"{path}: Vs falls to 0 gradually, below {depth:g} km. List the depth of a fluid's boundary twice.")
    edges = np.concatenate([[0.0], radius - upper[:, 0]])
    if knots.shape[1] == 6:
        q_mu = lossless(middle[:, 5])
        q_kappa = bulk_quality(middle[:, 4], q_mu, middle[:, 1], middle[:, 2])
        return without_ocean(RadialModel(str(path), edges, coefficients, q_mu, q_kappa))
    infinite = np.full(len(lower), np.inf)
    return with_quality_of(
        without_ocean(RadialModel(str(path), edges, coefficients, infinite, infinite)).checked(), fallback
    )


def format_polynomial(model: RadialModel) -> str:
    """The model in the layout that `read_polynomial` takes."""
    lines = ["! zones; per zone: radii, cubics in r/R of rho, vpv, vph, vsv, vsh, eta, then Qmu, Qkappa"]
    lines.append(str(len(model.coefficients)))
    for zone, cubics in enumerate(model.coefficients):
        rows = [" ".join(f"{term:.12g}" for term in cubic) for cubic in cubics]
        rows[0] = f"{model.edges[zone]:.10g} {model.edges[zone + 1]:.10g} {rows[0]}"
        rows[-1] += "".join(f" {q if np.isfinite(q) else -1:.10g}" for q in (model.q_mu[zone], model.q_kappa[zone]))
        lines += rows
    return "\n".join(lines) + "\n"
