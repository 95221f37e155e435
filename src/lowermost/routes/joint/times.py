"""A tomography's times for the volume and the basis of a joint model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from lowermost.arrays import FloatArray, Mask, TextArray
from lowermost.earth.mantle import MantleModel
from lowermost.files.matrices import matrix_variables, stored_matrix
from lowermost.files.netcdf import read_netcdf, text_variable, variable
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.operators import Operator
from lowermost.inverse.problem import Problem
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.lateral import Local
from lowermost.model.interface import Interface
from lowermost.model.unknowns import VELOCITY
from lowermost.rays.corrections import mantle_delays
from lowermost.rays.delays import layered_segments
from lowermost.rays.paths import PER_PERCENT, Paths, branches
from lowermost.rays.phases import TRIPLICATION, split_pair
from lowermost.rays.tables import Rays
from lowermost.routes.common.mantle_file import stored_mantle, stored_mantle_variables
from lowermost.routes.joint.sources import TimeSource
from lowermost.routes.tomography.data import LEAST_SENSITIVITY, Times
from lowermost.routes.tomography.kernel_files import KERNELS
from lowermost.routes.tomography.kernels.assembly import assemble
from lowermost.routes.tomography.kernels.polarisation import polarised
from lowermost.routes.tomography.paths import paths_of
from lowermost.routes.tomography.posterior import TimeProblem
from lowermost.routes.tomography.settings import KernelSettings
from lowermost.routes.waveform.bayesian.problem import WaveformProblem

COUNTED, MISSES = "its waveform is inverted", "misses the joint volume"
# The pairs that the window of each component holds. The static takes the time of S out of a transverse one.
_IN_WINDOW = {"T": ("ScS-S", f"({TRIPLICATION})-S", f"ScS-({TRIPLICATION})"), "R": ("S-SKS",), "Z": ()}


def in_waveforms(picks: xr.Dataset, records: xr.Dataset) -> Mask:
    """Mark the picks that were measured on a stretch of the waveform `records`."""
    names = zip(*(records[key].values for key in ("event", "station", "component")), strict=True)
    held = [(event, station, pair) for event, station, component in names for pair in _IN_WINDOW[component]]
    return np.asarray(pd.MultiIndex.from_arrays([picks[key].values for key in ("event", "station", "pair")]).isin(held))


def retargeted(
    source: TimeSource, basis: Basis, mantle: MantleModel | None, records: xr.Dataset | None, threads: int
) -> Times:
    """The times with kernels in `basis` and the `mantle` correction outside it, less those in waveform `records`."""
    times, kernel = source.times, source.setup.kernel
    reason = times.reason.astype(object)
    if records is not None:
        reason[(reason == "") & in_waveforms(times.picks, records)] = COUNTED
    rows = np.flatnonzero(reason == "")
    paths = paths_of(times.picks.isel(pick=rows), kernel)
    matrix = assemble(KERNELS[kernel.kind], times.rays, paths, basis, threads)
    sensitive = abs(matrix).sum(axis=1) > LEAST_SENSITIVITY
    reason[rows[~sensitive]] = MISSES
    rows = rows[sensitive]
    outside = read_netcdf(source.files.corrections)["slab"].values[rows]
    if mantle is not None and len(rows):
        delays = mantle_delays(times.rays, paths[sensitive], mantle, basis.radial.knots[-1], basis.lateral.contains)
        outside = outside + delays * ~times.picks["holds_mantle"].values[rows].astype(bool)
    return _in_basis(times, basis, reason, matrix[sensitive], outside)


def _in_basis(times: Times, basis: Basis, reason: TextArray, kernel: Operator, outside: FloatArray) -> Times:
    """Those of the times that have no `reason` to be out, with their `kernel` and their delays from `outside`."""
    rows = np.flatnonzero(reason == "")
    observed, sigma = (own[np.searchsorted(times.used, rows)] for own in (times.observed, times.sigma))
    data = DataSet("times", observed - outside, sigma, times.picks["event"].values[rows], {VELOCITY: kernel})
    return replace(
        times, reason=reason, observed=observed, outside=outside, sigma=sigma, bases=[basis], data_sets=[data]
    )


def time_variables(problem: TimeProblem) -> dict[str, xr.Variable]:
    """The kernels, corrections and rays of a joint model's times, so that its appraisal need not make them again."""
    times = problem.times
    return {
        "reason": text_variable("pick", times.reason, "why the pick is left out; empty if it is used"),
        "outside": variable("time", times.outside, "s", "delay from outside the joint volume"),
        **matrix_variables("kernel", times.data_sets[0].operators[VELOCITY], "s/percent", "delay by each coefficient"),
        **stored_mantle_variables(problem.mantle),
    }


def stored_times(source: TimeSource, basis: Basis, mean: FloatArray | None, stored: xr.Dataset) -> TimeProblem:
    """The inverse of `time_variables`."""
    kernel, outside = stored_matrix(stored, "kernel"), stored["outside"].values
    times = _in_basis(source.times, basis, stored["reason"].values, kernel, outside)
    return TimeProblem(times, source.setup, mean, stored_mantle(stored))


def with_parameters(times: TimeProblem, kernel: KernelSettings, waveforms: WaveformProblem, threads: int) -> Problem:
    """The problem of the times for all the fields of the `waveforms`.

    Each phase senses Vsh or Vsv by its polarisation. It senses Q by dispersion, since the reference velocities are
    those at 1 Hz: at the period T, dlnV = dlnQ ln T / (π Q).
    """
    parameters, own, basis = waveforms.parameters, times.times, times.basis
    if parameters.names == ("vs",):
        return times.problem
    paths, whole = (
        paths_of(own.picks.isel(pick=own.used), kernel),
        sparse.csr_array(own.data_sets[0].operators[VELOCITY]),
    )
    quality = own.rays.model.evaluate("q_mu", np.tile(basis.radial.centres, basis.lateral.size))
    sensed = {"vs": whole, "vp": 0 * whole, "q": whole * np.log(paths.period)[:, None] * (1 / (np.pi * quality))}
    if "vs" not in parameters.names:
        sensed["vsh"] = sparse.csr_array(
            assemble(polarised(KERNELS[kernel.kind], "vsh"), own.rays, paths, basis, threads)
        )
        sensed["vsv"] = whole - sensed["vsh"]
    operators = {
        field: sparse.csr_array(sum(share * sensed[name] for name, share in zip(parameters.names, shares, strict=True)))
        for field, shares in zip(parameters.sizes, parameters.mixing.T, strict=True)
    }
    # The problem of the times has taken off the prior's mean as if it were isotropic.
    rest = (
        sum(sensed[name] @ mean for name, mean in zip(parameters.names, waveforms.means, strict=True))
        - whole @ times.mean
    )
    data_sets = []
    for data, rows in zip(times.problem.data_sets, times.rows, strict=True):
        widened = {**data.operators, **{field: operator[rows] for field, operator in operators.items()}}
        data_sets.append(replace(data, residuals=data.residuals - rest[rows], operators=widened))
    others = [block for block in waveforms.problem.blocks if not block.nuisance and block.name != VELOCITY]
    return replace(times.problem, blocks=[*times.problem.blocks, *others], data_sets=data_sets)


def reflection_delays(rays: Rays, paths: Paths, interface: Interface) -> sparse.csr_array:
    """What the cells' kernels lack of the delay (path, column) in s per km by which the interface rises, for Scd+Sbc.

    Sbc comes earlier by twice its vertical slowness above the interface, and Scd by twice the drop of that slowness
    across it. Both graze the interface, so the cells, which blur it, give them another delay. That is taken off.
    Each branch counts by its share of the amplitude.
    """
    lateral, radial, radius = interface.basis.lateral, interface.basis.radial, rays.discontinuity
    assert isinstance(lateral, Local)
    rows = np.flatnonzero([TRIPLICATION in pair for pair in paths.pair])
    if len(rows) == 0 or radius is None:
        return sparse.csr_array((len(paths), lateral.size))
    some, delays = paths[rows], np.zeros(len(rows))
    above, below = (float(rays.model.evaluate("vs", radius, side)) for side in ("above", "below"))
    by_layer = interface.jacobian(interface.usual_maps)[: radial.size, [0]].toarray()[:, 0]
    for branch, share in branches(rays, TRIPLICATION, some).items():
        horizontal = np.nan_to_num(rays.arrivals(branch, some.depth, some.distance).ray_parameter) / radius
        upper, lower = (np.sqrt(np.maximum(speed**-2 - horizontal**2, 0)) for speed in (above, below))
        delays -= 2 * share * (upper - lower * (branch == "Scd"))
        for change, piece in zip(by_layer, layered_segments(rays, branch, some, radial.knots, 100.0), strict=True):
            delays -= share * PER_PERCENT * change * np.bincount(piece.ray, piece.dt, len(rows))
    sign: FloatArray = np.array([1.0 if split_pair(pair)[0] == TRIPLICATION else -1.0 for pair in some.pair])
    near = rays.segments("Sbc", some.depth, some.distance, radius, radius + 30, 100.0)
    bounce = np.bincount(near.ray, near.angle, len(rows)) / np.maximum(np.bincount(near.ray, None, len(rows)), 1)
    spread = sparse.csr_array((sign * delays, (rows, np.arange(len(rows)))), (len(paths), len(rows)))
    return sparse.csr_array(spread @ lateral.matrix(some.points(np.arange(len(rows)), bounce)))
