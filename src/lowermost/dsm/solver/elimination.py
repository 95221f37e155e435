"""Gaussian elimination along a chain of elements, from the bottom up, for many angular orders at once.

An element's matrix is complex symmetric, A₀ + k A₁ + k² A₂ with k² = l(l + 1). Its unknowns are ordered: inner nodes,
bottom vertex, top vertex, with `size` (1 or 2) unknowns per node. Damping keeps every pivot away from zero. Only the
vertices are solved for: there the displacement, and the traction taken from the impedance of all that lies below, have
twice the order of accuracy that the polynomials have inside an element.

The link of an element is its matrix condensed to the two vertices, with a column for each of the two load cases.

`plain_sweep` in tests/dsm_reference.py states in plain NumPy what `sweep` computes. Read that first.
"""

import numpy as np
from numba import njit

from lowermost.arrays import ComplexArray, FloatArray, IndexArray
from lowermost.dsm.solver.lanes import WIDTH, broadcast, load, read, read_real, reciprocal, store, write

CASES = 2
_COLUMNS = 4 + CASES
_LINK = 4 * _COLUMNS
_inlined = njit(inline="always")


@_inlined
def _workspace(slots: int) -> FloatArray:
    """Zeroed slots that start on a cache line."""
    raw = np.zeros(2 * WIDTH * slots + 8)
    return raw[(-np.int64(raw.ctypes.data) % 64) // 8 :]


@_inlined
def _condense(matrix: ComplexArray, element: int, n: int, inner: int, k: object, work: FloatArray) -> None:
    """Eliminate the inner nodes by a left-looking L D Lᵀ. `work` gets L D by rows, then 1 / D, then a scratch row."""
    pivots = n * (n + 1) // 2
    scaled = pivots + n
    for j in range(n):
        row, done = j * (j + 1) // 2, min(j, inner)
        for m in range(done):
            store(work, scaled + m, load(work, row + m) * load(work, pivots + m))
        for i in range(j, n):
            other = i * (i + 1) // 2
            at = other + j
            value = broadcast(matrix[element, 2, at]) * k + broadcast(matrix[element, 1, at])
            value = value * k + broadcast(matrix[element, 0, at])
            for m in range(done):
                value = value - load(work, other + m) * load(work, scaled + m)
            store(work, at, value)
            if i == j and j < inner:
                store(work, pivots + j, reciprocal(value))


@_inlined
def _eliminate(links: FloatArray, at: int, size: int, rows: int) -> None:
    """Reduce the bottom vertex of a link to the identity, which leaves impedance and load on its top vertex."""
    for j in range(size):
        pivot = at + j * _COLUMNS
        inverse = reciprocal(load(links, pivot + j))
        for column in range(j + 1, 2 * size + CASES):
            value = load(links, pivot + column) * inverse
            store(links, pivot + column, value)
            for i in range(rows):
                if i != j:
                    row = at + i * _COLUMNS
                    store(links, row + column, load(links, row + column) - load(links, row + j) * value)


@_inlined
def _link(work: FloatArray, inner: int, size: int, links: FloatArray, at: int) -> None:
    """Join a condensed element to the impedance and load that the link before it hands up."""
    for i in range(2 * size):
        row, below = at + i * _COLUMNS, at - _LINK + (size + i) * _COLUMNS
        for j in range(2 * size):
            high = inner + max(i, j)
            value = load(work, high * (high + 1) // 2 + inner + min(i, j))
            store(links, row + j, value + load(links, below + size + j) if max(i, j) < size else value)
        for column in range(2 * size, 2 * size + CASES):
            store(links, row + column, load(links, below + column) if i < size else broadcast(0j))


@njit(cache=True, nogil=True)
def sweep(
    terms: FloatArray,
    factors: ComplexArray,
    size: int,
    first: IndexArray,
    springs: ComplexArray,
    loads: ComplexArray,
    slots: IndexArray,
    out: ComplexArray,
) -> None:
    """Solve the chain at each frequency and order. All arrays are contiguous.

    Args:
        terms: (element, term, power of k, entry of the lower triangle by rows), real.
        factors: (frequency, term), complex: a matrix is the sum of its terms times these.
        first: (frequency, group of WIDTH orders): the lowest element to use. Groups with none are left alone.
        springs: (frequency, end, size, order), complex64: added to the diagonal at the bottom and top vertex.
        loads: (frequency, end, size, case, order), complex64.
        slots: for each vertex, its place in `out`, or -1.
        out: (frequency, slot, kind, size, case, order), complex64. Kind 0 is displacement, kind 1 is r² × traction.
    """
    elements, entries, orders = terms.shape[0], terms.shape[3], out.shape[5]
    n = int(np.sqrt(2 * entries))
    inner = n - 2 * size
    wavenumbers = np.empty(orders)
    for l in range(orders):
        wavenumbers[l] = np.sqrt(l * (l + 1.0))
    matrix = np.empty((elements, 3, entries), np.complex128)
    work, links = _workspace(entries + 2 * n), _workspace((elements + 2) * _LINK)
    lowest = 0
    while lowest < elements and slots[lowest] < 0:
        lowest += 1
    for f in range(len(factors)):
        for element in range(elements):
            for power in range(3):
                for entry in range(entries):
                    total = 0j
                    for term in range(4):
                        weight, factor = terms[element, term, power, entry], factors[f, term]
                        total += complex(weight * factor.real, weight * factor.imag)
                    matrix[element, power, entry] = total
        for group in range(orders // WIDTH):
            start, l = first[f, group], group * WIDTH
            if start >= elements:
                continue
            k = read_real(wavenumbers, l)
            # Link v + 1 belongs to the element above vertex v, so link v holds what lies below that vertex.
            for i in range(size):
                row, given = start * _LINK + (size + i) * _COLUMNS, 2 * f * size + i
                for j in range(size):
                    store(links, row + size + j, read(springs, given * orders + l) if i == j else broadcast(0j))
                for case in range(CASES):
                    store(links, row + 2 * size + case, read(loads, (given * CASES + case) * orders + l))
            for element in range(start, elements + 1):
                at = (element + 1) * _LINK
                if element < elements:
                    _condense(matrix, element, n, inner, k, work)
                else:  # the top vertex is closed by an element that is only a spring
                    for entry in range(entries):
                        store(work, entry, broadcast(0j))
                _link(work, inner, size, links, at)
                for i in range(size if element == elements else 0):
                    row, given = at + i * _COLUMNS, (2 * f + 1) * size + i
                    store(links, row + i, load(links, row + i) + read(springs, given * orders + l))
                    for case in range(CASES):
                        place = row + 2 * size + case
                        store(links, place, load(links, place) + read(loads, (given * CASES + case) * orders + l))
                _eliminate(links, at, size, 2 * size)
            for vertex in range(elements, max(start, lowest) - 1, -1):
                at = (vertex + 1) * _LINK
                for column in range(2 * size, 2 * size + CASES):
                    for i in range(size):
                        row = at + i * _COLUMNS
                        value = load(links, row + column)
                        for j in range(size if vertex < elements else 0):
                            value = value - load(links, row + size + j) * load(
                                links, at + _LINK + j * _COLUMNS + column
                            )
                        store(links, row + column, value)
                    for i in range(size if slots[vertex] >= 0 else 0):
                        below = at - _LINK + (size + i) * _COLUMNS
                        force = broadcast(0j) - load(links, below + column)
                        for j in range(size):
                            force = force + load(links, below + size + j) * load(links, at + j * _COLUMNS + column)
                        place = ((f * out.shape[1] + slots[vertex]) * 2 * size + i) * CASES + column - 2 * size
                        write(out, place * orders + l, load(links, at + i * _COLUMNS + column))
                        write(out, (place + size * CASES) * orders + l, force)
