"""The inner loop of Born scattering: interpolate strain tables to points, turn them into one frame, and contract.

`plain_contract` in tests/dsm_reference.py states in plain NumPy what `contract` computes. Read that first.
"""

import numpy as np
from numba import njit

from lowermost.arrays import ComplexArray, FloatArray, IndexArray
from lowermost.dsm.solver.lanes import WIDTH, broadcast, load, store

_inlined = njit(inline="always")


@_inlined
def locate(
    frames: FloatArray, i: int, point: FloatArray, step: float, entries: int, turns: FloatArray, taps: FloatArray
) -> int:
    """Place a point against frames[i] (position, north, east), and return the first of its four table entries.

    `turns[i]` gets exp(i azimuth) of the point, and the unit vector there that points away. `taps` gets the weights of
    cubic interpolation.
    """
    up = frames[i, 0, 0] * point[0] + frames[i, 0, 1] * point[1] + frames[i, 0, 2] * point[2]
    north = frames[i, 1, 0] * point[0] + frames[i, 1, 1] * point[1] + frames[i, 1, 2] * point[2]
    east = frames[i, 2, 0] * point[0] + frames[i, 2, 1] * point[1] + frames[i, 2, 2] * point[2]
    sine = np.sqrt(north * north + east * east)
    c, s = (north / sine, east / sine) if sine > 1e-9 else (1.0, 0.0)
    turns[i, 0], turns[i, 1] = c, s
    for axis in range(3):
        turns[i, 2 + axis] = up * (c * frames[i, 1, axis] + s * frames[i, 2, axis]) - sine * frames[i, 0, axis]
    place = np.degrees(np.arctan2(sine, up)) / step - 0.5
    first = min(max(int(place) - 1, 0), entries - 4)
    x = place - first
    taps[0], taps[1] = -(x - 1) * (x - 2) * (x - 3) / 6, x * (x - 2) * (x - 3) / 2
    taps[2], taps[3] = -x * (x - 1) * (x - 3) / 2, x * (x - 1) * (x - 2) / 6
    return first


@_inlined
def interpolated(table: FloatArray, at: int, stride: int, taps: FloatArray) -> object:
    """Return the sum of four slots of a table, `stride` apart from `at` on, times the weights `taps`."""
    low = broadcast(taps[0]) * load(table, at) + broadcast(taps[1]) * load(table, at + stride)
    return low + broadcast(taps[2]) * load(table, at + 2 * stride) + broadcast(taps[3]) * load(table, at + 3 * stride)


@njit(cache=True, nogil=True, fastmath=True)
def contract(
    tables: tuple[FloatArray, FloatArray],
    origins: IndexArray,
    grid: tuple[float, int],
    frames: FloatArray,
    moments: ComplexArray,
    records: tuple[IndexArray, IndexArray, ComplexArray],
    points: FloatArray,
    weights: FloatArray,
    cells: IndexArray,
    out: FloatArray,
) -> None:
    """Add weight × (strain of the source) : (stress of the receiver) at each point of one radius to its cell.

    Args:
        tables: of all sources one after another, and of the receiver, as in `strain`.
        origins: for each source and then the receiver, the row of its table at which entry 0 would be.
        grid: the step of the tables in degrees, and the number of entries to 180°.
        frames: (sources then stations, position north east, xyz).
        moments: (source, 2): Mrt + i Mrp, and (Mtt − Mpp)/2 + i Mtp.
        records: the index in `frames` of each record's source and station, and exp(i azimuth) of its T direction.
        out: float32 (cell, record, slot).
    """
    sources, groups = len(moments), out.shape[2] // (2 * WIDTH)
    events, stations, transverse = records
    fields = np.empty((len(frames), 4, out.shape[2]), np.float32)
    turns, taps, shares = np.empty((len(frames), 5)), np.empty(4, np.float32), np.empty((2, 2), np.float32)
    mix = np.empty(8, np.float32)
    for p in range(len(points)):
        if weights[p] == 0:
            continue
        point = points[p]
        for i in range(len(frames)):
            row = locate(frames, i, point, grid[0], grid[1], turns, taps) + origins[min(i, sources)]
            if i >= sources:
                for slot in range(4 * groups):
                    store(
                        fields,
                        4 * groups * i + slot,
                        interpolated(tables[1], 4 * groups * row + slot, 4 * groups, taps),
                    )
                continue
            bearing = complex(turns[i, 0], turns[i, 1])
            one, two = moments[i, 0] * bearing, moments[i, 1] * bearing * bearing
            shares[0, 0], shares[0, 1], shares[1, 0], shares[1, 1] = -one.real, one.imag, two.real, -two.imag
            for component in range(4):
                for slot in range(component * groups, (component + 1) * groups):
                    at = 8 * groups * row + slot
                    value = broadcast(shares[0, component % 2]) * interpolated(tables[0], at, 8 * groups, taps)
                    other = broadcast(shares[1, component % 2]) * interpolated(
                        tables[0], at + 4 * groups, 8 * groups, taps
                    )
                    store(fields, 4 * groups * i + slot, value + other)
        for record in range(len(events)):
            e, r = events[record], stations[record]
            # The angle from the source's θ axis to the station's, anticlockwise about the vertical.
            c = turns[e, 2] * turns[r, 2] + turns[e, 3] * turns[r, 3] + turns[e, 4] * turns[r, 4]
            s = point[0] * (turns[e, 3] * turns[r, 4] - turns[e, 4] * turns[r, 3])
            s += point[1] * (turns[e, 4] * turns[r, 2] - turns[e, 2] * turns[r, 4])
            s += point[2] * (turns[e, 2] * turns[r, 3] - turns[e, 3] * turns[r, 2])
            force = transverse[record] * complex(turns[r, 0], -turns[r, 1]) * weights[p]
            a, b, c2, s2 = force.imag, force.real, c * c - s * s, 2 * c * s
            mix[0], mix[1], mix[2], mix[3] = b * c, b * s, -a * s, a * c
            mix[4], mix[5], mix[6], mix[7] = b * c2, b * s2, -a * s2, a * c2
            target = (cells[p] * len(events) + record) * groups
            for group in range(groups):
                total = load(out, target + group)
                for pair in range(2):
                    own, other = (4 * e + 2 * pair) * groups + group, (4 * r + 2 * pair) * groups + group
                    x, y = load(fields, own), load(fields, own + groups)
                    total = total + (broadcast(mix[4 * pair]) * x + broadcast(mix[4 * pair + 1]) * y) * load(
                        fields, other
                    )
                    turned = broadcast(mix[4 * pair + 2]) * x + broadcast(mix[4 * pair + 3]) * y
                    total = total + turned * load(fields, other + groups)
                store(out, target + group, total)
