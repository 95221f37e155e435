"""The inner loop of complete Born scattering: all six strains, forces in three directions, and several parameters.

Each earthquake's and station's strain is turned once into the frame of the scatterer. What is left for a pair is a
dot product over a few neighbouring points, which its components share.

`plain_contract_complete` in tests/dsm_reference.py states in plain NumPy what is computed. Read that first.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from lowermost.arrays import ComplexArray, FloatArray, IndexArray
from lowermost.dsm.scattering.contraction import interpolated, locate
from lowermost.dsm.solver.lanes import WIDTH, broadcast, load, store

_CHUNK = 8  # points of one cell that are taken together; the strains of a station then stay in the first-level cache
_KINDS = 3  # of strain, with two components each: normal, vertical shear and horizontal shear
_FIELD = 2 * _KINDS * _CHUNK  # slots of one strain or stress, ordered by kind, point and component
_compiled = njit(cache=True, nogil=True, fastmath=True)


class Links(NamedTuple):
    """The records, in the order of station and source.

    Attributes:
        records: the index of each in the output.
        sources, stations: its two ends, as indices of the frames.
        forces: (record, 3): the direction of its component, as south, east and up.
    """

    records: IndexArray
    sources: IndexArray
    stations: IndexArray
    forces: FloatArray


class Scatterers(NamedTuple):
    """The points of one radius. Those of one cell should follow one another.

    Attributes:
        frames: (point, position north east, xyz).
        cells: of each point.
        weights: float32 (point, channel, parameter): how much of each parameter's change a channel of the output has.
        moduli: float32 (parameter, modulus, slot): the changes of C, F, A − N, L and N.
    """

    frames: FloatArray
    cells: IndexArray
    weights: FloatArray
    moduli: FloatArray


@njit(inline="always")
def _run(cells: IndexArray, start: int) -> int:
    """Return the number of points from `start` on that share a cell, up to `_CHUNK`."""
    stop = start + 1
    while stop < min(start + _CHUNK, len(cells)) and cells[stop] == cells[start]:
        stop += 1
    return stop - start


@_compiled
def _sight(
    frames: FloatArray,
    points: FloatArray,
    grid: tuple[float, int],
    origins: IndexArray,
    rows: IndexArray,
    views: FloatArray,
) -> None:
    """Fill `rows` (place, point) with the first of four rows of its table, and `views` (place, point, 8).

    A view holds the four weights of interpolation, exp(i azimuth) of the point, and the east and north parts of the
    unit vector at the point that points away from the place.
    """
    turns, taps = np.empty((len(frames), 5)), np.empty(4, np.float32)
    for p in range(len(points)):
        point = points[p, 0]
        for i in range(len(frames)):
            rows[i, p] = locate(frames, i, point, grid[0], grid[1], turns, taps) + origins[min(i, len(origins) - 1)]
            for k in range(4):
                views[i, p, k] = taps[k]
            views[i, p, 4], views[i, p, 5] = turns[i, 0], turns[i, 1]
            for k in range(2):
                axis = 2 - k
                away = turns[i, 2] * points[p, axis, 0] + turns[i, 3] * points[p, axis, 1]
                views[i, p, 6 + k] = away + turns[i, 4] * points[p, axis, 2]


@njit(inline="always")
def _store_turned(out: FloatArray, at: int, x: Any, y: Any, cosine: Any, sine: Any) -> None:
    store(out, at, broadcast(cosine) * x - broadcast(sine) * y)
    store(out, at + 1, broadcast(sine) * x + broadcast(cosine) * y)


@_compiled
def _source_strain(
    table: FloatArray,
    rows: IndexArray,
    views: FloatArray,
    count: int,
    group: int,
    moments: ComplexArray,
    out: FloatArray,
) -> None:
    """Fill the field `out` with a source's strain, in each point's frame (up, east, north)."""
    groups = table.shape[3] // (2 * WIDTH)
    for p in range(count):
        view, bearing = views[p], -complex(views[p, 4], views[p, 5])
        shares = (
            np.complex64(moments[0]),
            np.complex64(moments[1] * bearing),
            np.complex64(moments[2] * bearing * bearing),
        )
        cosine, sine = np.float32(1), np.float32(0)
        for kind in range(_KINDS):
            x = y = broadcast(np.float32(0))
            for m in range(3):
                at, share = (18 * rows[p] + 6 * m + 2 * kind) * groups + group, shares[m]
                x = x + broadcast(share.real) * interpolated(table, at, 18 * groups, view)
                second = interpolated(table, at + groups, 18 * groups, view)
                y = y + broadcast(share.imag if kind else share.real) * second
            _store_turned(out, 2 * (kind * _CHUNK + p), x, y, cosine, sine)
            cosine, sine = cosine * view[6] - sine * view[7], sine * view[6] + cosine * view[7]


@_compiled
def _force_strains(
    table: FloatArray, rows: IndexArray, views: FloatArray, count: int, group: int, out: FloatArray
) -> None:
    """Fill three fields of `out` likewise, with the strains of unit forces to the south, to the east and upward."""
    groups = table.shape[3] // (2 * WIDTH)
    for p in range(count):
        view, south, east = views[p], -views[p, 4], views[p, 5]
        cosine, sine = np.float32(1), np.float32(0)
        for kind in range(_KINDS):
            at, own = (12 * rows[p] + 2 * kind) * groups + group, 2 * (kind * _CHUNK + p)
            x = interpolated(table, at, 12 * groups, view)
            y = broadcast(np.float32(0)) if kind else interpolated(table, at + groups, 12 * groups, view)
            _store_turned(out, 2 * _FIELD + own, x, y, cosine, sine)
            x = interpolated(table, at + 6 * groups, 12 * groups, view)
            y = interpolated(table, at + 7 * groups, 12 * groups, view)
            _store_turned(out, own, broadcast(south) * x, broadcast(-east if kind else south) * y, cosine, sine)
            _store_turned(out, _FIELD + own, broadcast(east) * x, broadcast(south if kind else east) * y, cosine, sine)
            cosine, sine = cosine * view[6] - sine * view[7], sine * view[6] + cosine * view[7]


@_compiled
def _moduli(scatterers: Scatterers, start: int, count: int, group: int, out: FloatArray) -> None:
    """Fill `out` (channel, point, modulus) with the changes of the moduli at `count` points from `start`."""
    weights, moduli = scatterers.weights, scatterers.moduli
    groups = moduli.shape[2] // (2 * WIDTH)
    for channel in range(weights.shape[1]):
        for p in range(count):
            for modulus in range(5):
                total = broadcast(np.float32(0))
                for parameter in range(len(moduli)):
                    change = load(moduli, (5 * parameter + modulus) * groups + group)
                    total = total + broadcast(weights[start + p, channel, parameter]) * change
                store(out, (channel * _CHUNK + p) * 5 + modulus, total)


@_compiled
def _stresses(strain: FloatArray, moduli: FloatArray, channels: int, count: int, source: int, out: FloatArray) -> None:
    """Fill the fields `out[source, channel]` with the change of the moduli times the source's strain."""
    for channel in range(channels):
        for p in range(count):
            own, at = (channel * _CHUNK + p) * 5, (source * channels + channel) * _FIELD + 2 * p
            vertical, spreading = load(strain, 2 * p), load(strain, 2 * p + 1)
            store(out, at, load(moduli, own) * vertical + load(moduli, own + 1) * spreading)
            store(out, at + 1, load(moduli, own + 1) * vertical + load(moduli, own + 2) * spreading)
            for kind in range(1, _KINDS):
                for item in range(2 * kind * _CHUNK, 2 * kind * _CHUNK + 2):
                    store(out, at + item, load(moduli, own + 2 + kind) * load(strain, 2 * p + item))


@njit(inline="always")
def _dot(stresses: FloatArray, stress: int, strains: FloatArray, strain: int, count: int, kinds: int) -> object:
    """Return stress : strain of two fields, summed over `count` points and the kinds whose bits `kinds` sets."""
    first = second = broadcast(np.float32(0))  # two sums, so that neither waits for the other
    for kind in range(_KINDS):
        if kinds >> kind & 1:
            for p in range(count):
                left, right = stress * _FIELD + 2 * (kind * _CHUNK + p), strain * _FIELD + 2 * (kind * _CHUNK + p)
                first = first + load(stresses, left) * load(strains, right)
                second = second + load(stresses, left + 1) * load(strains, right + 1)
    return first + second


@njit(inline="always")
def _workspace(slots: int) -> FloatArray:
    """Zeroed slots that start on a cache line."""
    raw = np.zeros(2 * WIDTH * slots + 16, np.float32)
    return raw[(-np.int64(raw.ctypes.data) % 64) // 4 :]


@_compiled
def _contract(
    tables: tuple[FloatArray, FloatArray],
    origins: IndexArray,
    grid: tuple[float, int],
    frames: FloatArray,
    moments: ComplexArray,
    links: Links,
    scatterers: Scatterers,
    kinds: IndexArray,
    out: FloatArray,
) -> None:
    sources, channels, groups = len(moments), out.shape[2], out.shape[3] // (2 * WIDTH)
    rows, views = np.empty((len(frames), _CHUNK), np.int64), np.empty((len(frames), _CHUNK, 8), np.float32)
    strains, stresses = _workspace(3 * _FIELD), _workspace(sources * channels * _FIELD)
    moduli, dots, known = _workspace(channels * _CHUNK * 5), _workspace(3 * channels), np.zeros(3, np.bool_)
    cells, start = scatterers.cells, 0
    while start < len(cells):
        count = _run(cells, start)
        _sight(frames, scatterers.frames[start : start + count], grid, origins, rows, views)
        for group in range(groups):
            _moduli(scatterers, start, count, group, moduli)
            for i in range(sources):
                _source_strain(tables[0], rows[i], views[i], count, group, moments[i], strains)
                _stresses(strains, moduli, channels, count, i, stresses)
            source = station = -1
            for link in range(len(links.records)):
                if links.stations[link] != station:
                    source, station = -1, links.stations[link]
                    _force_strains(tables[1], rows[station], views[station], count, group, strains)
                if links.sources[link] != source:
                    source, known[0], known[1], known[2] = links.sources[link], False, False, False
                target = (cells[start] * out.shape[1] + links.records[link]) * channels
                for force in range(3):
                    share = links.forces[link, force]
                    for channel in range(channels if share != 0 else 0):
                        if not known[force]:
                            dot = _dot(stresses, source * channels + channel, strains, force, count, kinds[channel])
                            store(dots, 3 * channel + force, dot)
                        at = (target + channel) * groups + group
                        store(out, at, load(out, at) + broadcast(share) * load(dots, 3 * channel + force))
                    known[force] |= share != 0
        start += count


def contract_complete(
    tables: tuple[FloatArray, FloatArray],
    origins: IndexArray,
    grid: tuple[float, int],
    frames: FloatArray,
    moments: ComplexArray,
    links: Links,
    scatterers: Scatterers,
    out: FloatArray,
) -> None:
    """Add (strain of the source) : (change of the moduli) : (strain of the force) at each point to its cell.

    Args:
        tables: of all sources one after another, and of the force, as in `complete_strain`.
        origins: for each source and then the force, the row of its table at which entry 0 would be.
        grid: the step of the tables in degrees, and the number of entries to 180°.
        frames: (sources then stations, position north east, xyz).
        moments: (source, azimuthal order): μ of `complete_strain`.
        out: contiguous float32 (cell, record, channel, slot).
    """
    changed = np.logical_or.reduceat(scatterers.moduli.any(axis=2), [0, 3, 4], axis=1)
    kinds = (scatterers.weights.any(axis=0) @ changed) @ 2 ** np.arange(_KINDS)
    _contract(tables, origins, grid, frames, moments, links, scatterers, kinds, out)
