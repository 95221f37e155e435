"""What the hand-vectorised DSM kernels compute, stated in plain NumPy and with no regard for speed."""

import numpy as np
from numpy.polynomial import polynomial

from lowermost.dsm.solver.lanes import WIDTH
from lowermost.earth import sphere


def element_matrices(chain, frequency, order):
    """Return the symmetric matrices (element, unknown, unknown) A₀ + k A₁ + k² A₂, with k² = l(l + 1)."""
    k = np.sqrt(order * (order + 1.0))
    triangles = np.einsum("etpn,t,p->en", chain.terms, chain.factors[frequency], [1, k, k**2])
    unknowns = int(np.sqrt(2 * triangles.shape[1]))
    rows, columns = np.tril_indices(unknowns)
    matrices = np.zeros((len(triangles), unknowns, unknowns), complex)
    matrices[:, rows, columns] = matrices[:, columns, rows] = triangles
    return matrices


def solve_chain(matrices, springs, loads):
    """Assemble the elements into one matrix, solve it, and return the field (vertex, kind, unknown, case).

    The kinds are displacement, and the force on the vertex that all below it takes up, which is r² × traction.

    Args:
        matrices: (element, unknown, unknown), whose unknowns are the inner nodes', the bottom's and the top's.
        springs: (end, unknown), added to the diagonal at the lowest and the highest vertex.
        loads: (end, unknown, case), the forces on those two vertices.
    """
    size, elements = springs.shape[1], len(matrices)
    inner = matrices.shape[1] - 2 * size
    vertices = np.arange((elements + 1) * size).reshape(-1, size)
    interiors = vertices.size + np.arange(elements * inner).reshape(elements, inner)
    numbering = np.hstack([interiors, vertices[:-1], vertices[1:]])

    count = vertices.size + interiors.size
    stiffness, force = np.zeros((count, count), complex), np.zeros((count, loads.shape[2]), complex)
    for own, matrix in zip(numbering, matrices, strict=True):
        stiffness[np.ix_(own, own)] += matrix
    for end, spring, load in zip(vertices[[0, -1]], springs, loads, strict=True):
        stiffness[end, end] += spring
        force[end] += load
    displacement = np.linalg.solve(stiffness, force)

    lowest = springs[0, :, None] * displacement[vertices[0]] - loads[0]
    traction = np.concatenate([lowest[None], matrices[:, -size:] @ displacement[numbering]])
    return np.stack([displacement[vertices], traction], axis=1)


def plain_sweep(chain, first, springs, loads):
    """Return what `elimination.sweep` gives at all vertices, as (frequency, vertex, kind, unknown, case, order).

    Each frequency and order is a system of its own, made of the elements from `first` up. Below them the field is 0.
    """
    frequencies, elements, orders = len(chain.factors), len(chain.terms), loads.shape[-1]
    field = np.zeros((frequencies, elements + 1, 2, *loads.shape[2:]), complex)
    for frequency, order in np.ndindex(frequencies, orders):
        start = first[frequency, order // WIDTH]
        if start < elements:
            matrices = element_matrices(chain, frequency, order)[start:]
            ends = springs[frequency, ..., order], loads[frequency, ..., order]
            field[frequency, start:, ..., order] = solve_chain(matrices, *ends)
    return field


def interpolated(table, step, distance):
    """Return the cubic through the four entries of `table` nearest to `distance`. Entry i lies at (i + ½) `step`."""
    place = distance / step - 0.5
    entries = np.clip(int(place) - 1, 0, len(table) - 4) + np.arange(4)
    cubic = polynomial.polyfit(entries - place, table[entries].reshape(4, -1), 3)
    return cubic[0].reshape(table.shape[1:])


def plain_contract(emitted, received, step, epicentre, moments, station, transverse, point):
    """Return what `contraction.contract` adds for one record and one point of weight 1, as (frequency,).

    Args:
        emitted: the source's strain table, complex (distance, azimuthal order, component, frequency).
        received: the stress table of a force at the station, of the same kind, with the azimuthal order 1 alone.
        step: between the entries of the tables, in degrees.
        epicentre, station, point: unit vectors.
        moments: Mrt + i Mrp, and (Mtt − Mpp)/2 + i Mtp.
        transverse: exp(i azimuth) of the force.
    """
    # The source's strain, with θ pointing away from the source.
    one, two = moments * np.exp(1j * np.radians(sphere.azimuth(epicentre, point)) * np.array([1, 2]))
    excitation = np.array([[-one.real, one.imag] * 2, [two.real, -two.imag] * 2])
    strain = np.einsum("mc,mcf->cf", excitation, interpolated(emitted, step, sphere.distance(epicentre, point)))

    # The force's stress, with θ pointing away from the station.
    force = transverse * np.exp(-1j * np.radians(sphere.azimuth(station, point)))
    stress = interpolated(received, step, sphere.distance(station, point))[0]
    stress = stress * np.array([force.real, force.imag] * 2)[:, None]

    # Between the two frames, the vertical shears turn as a vector, and the horizontal strains by twice the angle.
    angle = np.radians(sphere.azimuth(point, epicentre) - sphere.azimuth(point, station))
    c, s, c2, s2 = np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)
    rotation = np.array([[c, s, 0, 0], [-s, c, 0, 0], [0, 0, c2, s2], [0, 0, -s2, c2]])
    return np.sum(rotation @ strain * stress, axis=0)


def plain_strain(table, step, place, patterns, point):
    """Return the strain (frequency, xyz, xyz) at `point` of an earthquake or force at `place`, as a Cartesian tensor.

    Args:
        table: as in `complete_strain`, but complex (distance, azimuthal order, component, frequency).
        patterns: μ for each azimuthal order.
    """
    z = patterns * (-np.exp(1j * np.radians(sphere.azimuth(place, point)))) ** np.arange(len(patterns))
    shares = np.array([z.real, z.real, z.real, z.imag, z.real, z.imag])
    rr, h, rt, rp, stretch, tp = np.einsum(
        "cm,mcf->cf", shares, interpolated(table, step, sphere.distance(place, point))
    )
    local = np.array([[2 * rr, rt, rp], [rt, h + stretch, tp], [rp, tp, h - stretch]]) / 2
    away = -sphere.heading(point, sphere.azimuth(point, place))
    axes = np.array([point, away, np.cross(point, away)])
    return np.einsum("ijf,ix,jy->fxy", local, axes, axes)


def plain_contract_complete(strain, other, moduli, up):
    """Return what `complete_contraction.contract_complete` adds for one point, as (frequency,).

    This is ε : δc : ε' for a solid whose axis of symmetry is `up`.

    Args:
        strain, other: the `plain_strain` of the earthquake, and of the force.
        moduli: the changes (modulus, frequency) of C, F, A − N, L and N.
    """
    c, f, a_less_n, l, n = moduli
    level = np.eye(3) - np.outer(up, up)
    both = np.array([strain, other])
    vertical, shear, flat = up @ both @ up, up @ both @ level, level @ both @ level
    area = np.trace(flat, axis1=2, axis2=3)
    total = c * vertical[0] * vertical[1] + f * (vertical[0] * area[1] + area[0] * vertical[1])
    total += (a_less_n - n) * area[0] * area[1] + 2 * n * np.sum(flat[0] * flat[1], axis=(1, 2))
    return total + 4 * l * np.sum(shear[0] * shear[1], axis=1)
