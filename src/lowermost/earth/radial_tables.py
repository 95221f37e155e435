"""The reader of radial models that are plain tables: with named columns, or in a layout that their values show."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.earth.radial import RadialModel
from lowermost.earth.radial_cards import from_knots
from lowermost.earth.radial_files import bulk_quality, lossless, model_lines, numbers_on, with_quality_of, without_ocean
from lowermost.errors import InputError, warn
from lowermost.files.table import Column, table_cells

_Lines = list[tuple[int, str]]
_Columns = dict[str, FloatArray]

_SPELLINGS = {
    "radius": ("r", "rad"),
    "depth": ("z", "dep"),
    "rho": ("density", "dens", "den", "ρ"),
    "vpv": ("vp", "alpha", "p_velocity", "p_wave_velocity"),
    "vsv": ("vs", "beta", "s_velocity", "s_wave_velocity"),
    "vph": (),
    "vsh": (),
    "eta": ("η",),
    "q_mu": ("qs", "qm", "qu", "qmiu", "qμ", "q_shear", "q_beta"),
    "q_kappa": ("qk", "qka", "qκ", "q_bulk"),
    "q_p": ("qa", "q_alpha"),
}
_COLUMNS = [Column(name, "text", others, name in ("vpv", "vsv")) for name, others in _SPELLINGS.items()]
_UNIT = re.compile(r"[ \t]*[(\[][^()\[\]\n]*[)\]]|(?<=[a-z])[_ ](k?m(/|_|_per_)?s|k?g[/_]?c?m\^?[3³]|g/cc|k?m)\b", re.I)
# What follows the depth, the radius or both in the tables without a header: those of TauP, EarthScope and MINEOS.
_LAYOUTS = (
    "vpv vsv rho",
    "rho vpv vsv",
    "vpv vsv rho q_kappa q_mu",
    "rho vpv vsv q_kappa q_mu",
    "rho vpv vsv q_kappa q_mu vph vsh eta",
    "rho vpv vph vsv vsh eta q_kappa q_mu",
)
_FEWEST_ROWS, _WIDTHS = 6, range(4, 13)


def _named_cells(path: Path, text: str) -> tuple[list[str], _Lines, list[list[str]]] | None:
    """The names of the known columns from left to right, and their cells by line. None if no line names them."""
    plain = re.sub(r"(?im)(?<![a-z])([vq])[_ ](?=[ps]\b)|^[ \t]*(?:!|//)", lambda m: m[1] or "#", _UNIT.sub("", text))
    if not re.search(r"[,;|]", "".join(line for _, line in model_lines(plain)[-1:])) and "\t\t" in plain:
        plain = plain.replace("\t", " ")  # tabs that only align the columns
    try:
        cells = table_cells(path, _COLUMNS, plain)
    except InputError as error:
        if "twice" in str(error):
            raise
        return None
    places = {name: place for name, (place, _) in sorted(cells.columns.items(), key=lambda item: item[1])}
    if not {"radius", "depth"} & set(places):
        return None
    rows = {number: row for number, row in cells.rows.items() if any(re.match(r"[-+.]?\d", cell) for cell in row)}
    if rows and not any(cells.width <= len(row) <= len(cells.header) for row in rows.values()):
        return None  # a remark that happens to name them
    if long := [number for number, row in rows.items() if any(row[cells.width :])]:
        raise InputError(f"{path}, line {long[0]}: this row has more cells than the header has names. Correct it.")
    return (
        list(places),
        [(number, " ".join(row)) for number, row in rows.items()],
        [["".join(row[place : place + 1]) for place in places.values()] for row in rows.values()],
    )


def _numeric_lines(text: str) -> list[tuple[int, str, list[float]]]:
    found = ((number, line, numbers_on(re.sub(r'["|]', " ", line))) for number, line in model_lines(text))
    return [(number, line, row) for number, line, row in found if row]


def _usual_width(text: str) -> int:
    """How many numbers nearly all rows have, or 0 if they differ as in DSM's layout."""
    widths = Counter(len(row) for _, _, row in _numeric_lines(text))
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    return width if count >= max(_FEWEST_ROWS, 0.8 * widths.total()) and width in _WIDTHS else 0


def is_table(path: Path, text: str) -> bool:
    """Whether a file is one for `read_table_model`. TauP's own files are not, unless a header gives another order."""
    named, rows = _named_cells(path, text), _numeric_lines(text)
    if path.suffix.lower() in (".nd", ".tvel"):
        taup = ["depth", "vpv", "vsv", "rho", "q_p", "q_mu"]
        return named is not None and named[0] != taup[: len(named[0])]
    return bool(_usual_width(text)) or (named is not None and not (rows and len(rows[0][2]) == 1))


def _named_columns(path: Path, names: list[str], lines: _Lines, cells: list[list[str]]) -> _Columns:
    if "rho" not in names:
        raise InputError(f"{path} is a table of velocities without density. Add a column 'density'.")
    if len(lines) < 2:
        raise InputError(f"{path} names the columns of a radial model, but lists none. Add its rows.")
    rows, points = [], any("." in cell for row in cells for cell in row)
    for (number, _), row in zip(lines, cells, strict=True):
        values = [numbers_on(cell.replace(",", " , " if points else ".")) or [] for cell in row]
        if bad := [name for name, value in zip(names, values, strict=True) if len(value) != 1]:
            raise InputError(
                f"{path}, line {number}: {bad[0]} is '{row[names.index(bad[0])][:40]}'. Write it like 5782.3."
            )
        rows.append([value[0] for value in values])
    return dict(zip(names, np.array(rows).T, strict=True))


def _earthlike(columns: _Columns) -> bool:
    """Whether Vs vanishes somewhere, and in the mantle and the solid core Vp is the larger of Vs and density."""
    solid = columns["vsv"] > 0
    ratios = (columns[name][solid] / columns["vpv"][solid] for name in ("vsv", "rho"))
    eta = np.abs(columns.get("eta", np.ones(1)) - 1).max() < 0.5
    return bool(0 < solid.sum() < len(solid) and columns["rho"].all() and eta) and all(
        0.3 < np.percentile(ratio, 20) < 0.7 for ratio in (np.where(r < 1e-2, r * 1e3, r) for r in ratios)
    )


def _unnamed_columns(path: Path, text: str) -> tuple[_Lines, _Columns]:
    width, numeric = _usual_width(text), _numeric_lines(text)
    full = [number for number, _, row in numeric if len(row) == width]
    for number, line in model_lines(text):
        # Among the rows, a line may name a discontinuity. Above them, it may be a title or the counts of a deck.
        if number not in full and len(re.findall(r"\d[\d.]*", line)) >= 3 and number > full[0]:
            raise InputError(f"{path}, line {number}: give {width} numbers as in the other rows, not '{line[:40]}'.")
    rows = np.array([row for _, _, row in numeric if len(row) == width])
    both = np.ptp(rows[:, 0] + rows[:, 1]) < 1e-3 * np.ptp(rows[:, 0])
    layouts = (layout.split() for layout in _LAYOUTS if len(layout.split()) == width - 1 - both)
    fitting = [own for names in layouts if _earthlike(own := dict(zip(names, rows.T[1 + both :], strict=True)))]
    if len(fitting) != 1:
        raise InputError(
            f"{path} is a table of {width} columns without a header. Add a line that names them, from: depth or "
            "radius, density, vp and vs, and if given vph, vsh, eta, qmu and qkappa."
        )
    (columns,) = fitting
    place = "radius" if rows[columns["rho"].argmax(), 0] < np.median(rows[:, 0]) else "depth"
    order = [place, *[{"radius": "depth", "depth": "radius"}[place]] * int(both), *columns]
    if "q_mu" in columns and _swapped_quality(columns):
        columns |= {"q_mu": columns["q_kappa"], "q_kappa": columns["q_mu"]}
        order = [{"q_mu": "q_kappa", "q_kappa": "q_mu"}.get(name, name) for name in order]
    warn(f"{path} has no header. By their values its columns are {', '.join(order)}, with velocities at 1 Hz.")
    return [(number, line) for number, line, row in numeric if len(row) == width], columns | {place: rows[:, 0]}


def _swapped_quality(columns: _Columns) -> bool:
    """Whether the solid loses more in compression than in shear, which no rock does."""
    q_mu, q_kappa = (lossless(columns[name])[columns["vsv"] > 0] for name in ("q_mu", "q_kappa"))
    return bool(np.sum(q_mu > q_kappa) > len(q_mu) / 2)


def _bulk_quality(path: Path, columns: _Columns) -> FloatArray:
    """Qκ by row. A column of that name may hold the Q of P waves, as in the table of ak135-f."""
    q_mu, speeds = lossless(columns["q_mu"]), (columns["vpv"], columns["vsv"])
    if "q_kappa" not in columns:
        return bulk_quality(columns.get("q_p", np.zeros(len(q_mu))), q_mu, *speeds)
    if _swapped_quality(columns):
        warn(f"{path}: Qmu exceeds Qkappa, which holds for no rock. Check whether their names are swapped.")
    from_shear = q_mu * 3 / 4 * (speeds[0] / speeds[1]) ** 2
    if np.sum(np.abs(columns["q_kappa"] / from_shear - 1) < 0.03) > np.sum(speeds[1] > 0) / 2:
        warn(f"{path}: what stands for Qkappa equals the Q of P waves that follows from Qmu, and is taken as that.")
        return bulk_quality(columns["q_kappa"], q_mu, *speeds)
    return columns["q_kappa"]


def read_table_model(path: Path, text: str, fallback: RadialModel) -> RadialModel:
    """The model in a file for which `is_table` holds, linear between its rows. Without Qμ it takes `fallback`'s Q."""
    if named := _named_cells(path, text):
        lines, columns = named[1], _named_columns(path, *named)
    else:
        lines, columns = _unnamed_columns(path, text)
    if "radius" not in columns:
        if columns["depth"].min() > 0:
            raise InputError(f"{path}: the depths start at {columns['depth'].min():g}. List the model from depth 0.")
        columns["radius"] = columns["depth"].max() - columns["depth"]
    ones, lossy = np.ones(len(lines)), "q_mu" in columns
    columns |= {"q_kappa": _bulk_quality(path, columns)} if lossy else {"q_mu": 0 * ones, "q_kappa": 0 * ones}
    model = from_knots(path, lines, {"vph": columns["vpv"], "vsh": columns["vsv"], "eta": ones} | columns)
    model = without_ocean(replace(model, q_mu=np.where(model.fluid, np.inf, model.q_mu))).checked()
    if not lossy:
        warn(f"{path} has no column of Qmu, so the Q of {fallback.name} is used.")
    return model if lossy else with_quality_of(model, fallback)
