"""Partial derivatives of windowed waveforms with respect to Vs, Vsh, Vsv, Vp and Q, per percent."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lowermost.arrays import FloatArray, IndexArray
from lowermost.data.records.conditioning import EDGE, edge_taper, prefilter, prefilter_corners
from lowermost.dsm.scattering.anomalies import gauss_points, point_spacings, widest_deflection
from lowermost.dsm.scattering.born import (
    Quadrature,
    RecordGeometry,
    scattered_layers,
    scattered_slots,
    scattering_frequencies,
)
from lowermost.dsm.scattering.complete_born import complete_scattered_spectra
from lowermost.dsm.scattering.complete_shells import complete_shell_spectra, complete_spectra
from lowermost.dsm.scattering.shells import shell_spectra, toroidal_spectra
from lowermost.dsm.scattering.strain import to_slots
from lowermost.dsm.scattering.timing import COMPLETE_WRAPAROUND, complete_frequencies, onsets
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.spectrum import Frequencies
from lowermost.earth.radial import CHANGEABLE, RadialModel
from lowermost.inverse.operators import Operator, matrix_free
from lowermost.model.bases.voxels import Voxels
from lowermost.routes.waveform.data.windows import Windows, window_gain
from lowermost.signal.filters import apply_gain, padded_frequencies

_TAIL = 150.0  # s computed beyond the windows, whose waves the zero-phase filter brings forward
_COMPLETE_TAIL = 1.75  # the same in longest periods, since a window about P is followed by far stronger waves
_LONGEST_TAIL = 700.0  # s
_STOP = 1.4  # the band-pass is down to 5% at this multiple of its upper corner
_COMPLETE_STOP = 1.85  # and to 0.5% at this one. P and converted waves are still strong there
_BYTES = 600e6  # of the spectra of one batch
_BATCH = 1000  # records at most, of each component
_RECORDS = 128  # whose partials are handed on at once
_WRAPAROUND = 1e-3
_MOVED = 0.02  # degrees, for a finite difference


def _lateral_points(edges: FloatArray, spacing: float) -> tuple[FloatArray, FloatArray, IndexArray]:
    """As `gauss_points`, but just the middles of voxels that are so narrow that these resolve the integrand."""
    if np.diff(edges).max() > spacing:
        return gauss_points(edges, spacing)
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges), np.arange(len(edges) - 1)


def voxel_quadrature(
    model: RadialModel,
    voxels: Voxels,
    edges: FloatArray,
    shortest_period: float,
    density: float = 1.0,
    deflection: float | None = None,
) -> Quadrature:
    """Gauss points of +1% in each voxel of the layers between the radii `edges`. `density` multiplies their number.

    `Partials` that are `complete` need the `deflection` of `point_spacings`, which `Partials.quadrature` finds.
    """
    vertical, lateral = point_spacings(model, shortest_period, edges[0], deflection)
    radii, thickness, layers = gauss_points(edges, vertical / density)
    along, length, row = _lateral_points(voxels.along, lateral / density)
    across, width, place = _lateral_points(voxels.across, lateral / density)
    strips = width * np.cos(np.radians(across))
    strips *= (np.diff(np.sin(np.radians(voxels.across))) / np.bincount(place, strips))[place]  # to the exact area
    areas = np.outer(np.radians(length), strips).ravel()
    columns = np.add.outer(row * voxels.shape[1], place).ravel()
    order = np.argsort(columns, kind="stable")
    points = voxels.points(along[:, None], across).reshape(-1, 3)
    return Quadrature(radii, points[order], np.outer(0.01 * thickness * radii**2, areas[order]), layers, columns[order])


class Factored(NamedTuple):
    """The partials of some `records`: `amplitudes` (record, cell, wave) times `waves` (record, wave, sample).

    The cells are many, so a filter or a whitening costs far less on the waves than on that product.
    """

    records: IndexArray
    amplitudes: FloatArray
    waves: FloatArray


class Partials:
    """Synthetics and their derivatives for the records of a `survey`, filtered and sampled like its `windows`.

    Derivatives are per +1% of each of `parameters`, as `RadialModel.changed` defines them.

    Attributes:
        complete: whether spheroidal motion is included, and a window may lie anywhere in its record. It is left out
            only for `vs` alone on T alone, whose windows must start before S.
    """

    def __init__(
        self, survey: RecordGeometry, windows: Windows, threads: int = 1, parameters: Sequence[str] = ("vs",)
    ) -> None:
        self._survey, self._windows, self._threads, self.parameters = survey, windows, threads, tuple(parameters)
        if not 0 < len(self.parameters) == len(set(self.parameters) & set(CHANGEABLE)):
            raise ValueError(f"Give one or more of the parameters {', '.join(CHANGEABLE)}, each once.")
        self.complete = self.parameters != ("vs",) or not survey.transverse
        self._most = _BATCH * (1 if survey.transverse else 3)
        stop, wraparound = (_COMPLETE_STOP, COMPLETE_WRAPAROUND) if self.complete else (_STOP, _WRAPAROUND)
        self._highest = min(stop / windows.band[0], prefilter_corners(windows.prefilter)[3])
        self._tail = float(np.clip(_COMPLETE_TAIL * windows.band[1], _TAIL, _LONGEST_TAIL)) if self.complete else _TAIL
        self._span = windows.lag[-1] + self._tail
        self._whole = Frequencies.covering(self._highest, windows.origin.max() + self._span, wraparound)

    def _waves(self, frequencies: Frequencies) -> FloatArray:
        """Return the waves of `frequencies`, filtered and sampled like the windows, which turn spectra into traces.

        Complete waves can arrive before a window too, and the filter carries them into it.
        """
        windows = self._windows
        factor = int(np.ceil(2 * windows.interval * frequencies.count / frequencies.period))
        step = windows.interval / factor
        lead = round(self._tail / step) * self.complete
        lag = np.arange(-lead * step, self._span, step)
        frequency = padded_frequencies(len(lag), step)
        gain = prefilter(frequency, windows.prefilter) * window_gain(frequency, windows.band, windows.quantity)
        taper = edge_taper(lag, lag[0] + EDGE * self.complete, lag[-1] - EDGE)
        filtered = apply_gain(frequencies.waves(lag) * taper, gain)
        return np.ascontiguousarray(filtered[:, lead : lead + len(windows.lag) * factor : factor], np.float32)

    def toroidal(self, model: RadialModel) -> FloatArray:
        """Return the toroidal synthetics (record, sample) of a radial model on T, in the unit of the windows.

        They lack the spheroidal part, so use them only for differences between models.
        """
        spectra = toroidal_spectra(Discretisation(model), self._whole, self._survey, self._threads)
        return self._whole.to_time(spectra, self._waves(self._whole), self._windows.origin)

    def exact(self, model: RadialModel) -> FloatArray:
        """Return the synthetics (record, sample) of a radial model, of which `shells` gives the derivatives.

        They are `toroidal` unless the partials are `complete`. Late surface waves can wrap into them, so use them only
        for differences between models of the deep mantle.
        """
        if not self.complete:
            return self.toroidal(model)
        spectra = complete_spectra(Discretisation(model), self._whole, self._survey, self._threads)
        return self._whole.to_time(spectra, self._waves(self._whole), self._windows.origin)

    def with_moveout(self, model: RadialModel, slowness: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return `exact`, and its change per degree of distance in a window that moves with `slowness` in s/degree.

        The second is NaN on R and Z, whose late waves would wrap into it, and where the slowness is.
        """
        rows = np.flatnonzero(self._survey.component_index == 1)
        moveout = np.full_like(self._windows.synthetic, np.nan)
        if len(rows) == 0:
            return self.exact(model), moveout
        both = self._survey.take(np.tile(rows, 2)).farther(np.repeat([0, _MOVED], len(rows)))
        start = self._windows.origin[rows] + np.outer([0, _MOVED], np.nan_to_num(slowness[rows]))
        spectra = toroidal_spectra(Discretisation(model), self._whole, both, self._threads)
        here, farther = np.split(self._whole.to_time(spectra, self._waves(self._whole), start.ravel()), 2)
        moveout[rows] = np.where(np.isfinite(slowness[rows, None]), (farther - here) / _MOVED, np.nan)
        return self.exact(model) if self.complete else here, moveout

    def shells(self, model: RadialModel, edges: FloatArray) -> Iterator[tuple[IndexArray, FloatArray]]:
        """Batch by batch, the indices of records and their partials (record, parameter × shell, sample).

        The shells lie between the radii `edges` in km, beneath all sources. The parameter is the slower index.
        """
        waves = self._waves(self._whole)
        for batch in self._survey.batches(self._most, 40):
            given = Discretisation(model), self._whole, self._survey.take(batch), edges
            spectra = (
                complete_shell_spectra(*given, self.parameters, self._threads)
                if self.complete
                else shell_spectra(*given, self._threads)
            )
            yield batch, self._whole.to_time(spectra, waves, self._windows.origin[batch, None])

    def quadrature(self, model: RadialModel, voxels: Voxels, edges: FloatArray, density: float = 1.0) -> Quadrature:
        """Return the `voxel_quadrature` that suits these partials."""
        corners = voxels.points(voxels.along[:, None], voxels.across).reshape(-1, 3)
        deflection = widest_deflection(self._survey, corners) if self.complete else None
        return voxel_quadrature(model, voxels, edges, self._windows.band[0], density, deflection)

    def _frequencies(self, model: RadialModel, quadrature: Quadrature) -> Frequencies:
        origin, top = self._windows.origin, quadrature.radii.max()
        if self.complete:
            return complete_frequencies(model, self._highest, onsets(model, self._survey), origin + self._span, top)
        latest = origin.max() + self._windows.lag[-1]
        return scattering_frequencies(model, self._highest, max(self._span, 400.0), latest, top)

    def _size(self, quadrature: Quadrature) -> int:
        """Return the number of unknowns: parameters × cells."""
        return int(len(self.parameters) * (quadrature.layers.max() + 1) * (quadrature.columns.max() + 1))

    def batches(self, model: RadialModel, quadrature: Quadrature, least: int = 1) -> list[IndexArray]:
        """Groups of records whose partials fit into a fixed amount of memory; `least` or more, if there are as many."""
        fitting = int(_BYTES / (8 * self._size(quadrature) * self._frequencies(model, quadrature).count))
        return self._survey.batches(max(min(fitting, self._most, -(-len(self._survey) // least)), 1))

    def factored(
        self, model: RadialModel, quadrature: Quadrature, batch: IndexArray, anomalies: FloatArray | None = None
    ) -> Iterator[Factored]:
        """Yield what `cells` does, or with `anomalies` (parameter, radius, point) the sum over the parameters."""
        frequencies, survey = self._frequencies(model, quadrature), self._survey.take(batch)
        given, factors = (Discretisation(model), frequencies, survey), frequencies.advance(self._windows.origin[batch])
        if self.complete:
            spectra = complete_scattered_spectra(*given, quadrature, self.parameters, anomalies, self._threads)
        else:
            scaled = quadrature if anomalies is None else replace(quadrature, weights=quadrature.weights * anomalies[0])
            slots = scattered_slots(*given, scaled, self._threads)
            slots = np.swapaxes(slots.reshape(-1, *slots.shape[2:]), 0, 1)
            factors = factors * survey.moment_spectra(frequencies.omega)
        # The waves of the real and the imaginary part of each frequency, as one number (sample, frequency).
        pairs = np.ascontiguousarray(self._waves(frequencies).T).view(np.complex64)
        for start in range(0, len(batch), _RECORDS):
            some = slice(start, start + _RECORDS)
            waves = pairs * np.conj(factors[some, None]).astype(np.complex64)
            if self.complete:
                parts = np.ascontiguousarray(spectra[some], np.complex64).view(np.float32)
                amplitudes, packed = parts.reshape(len(waves), -1, parts.shape[-1]), waves.view(np.float32)
            else:
                amplitudes, packed = slots[some], to_slots(waves)
            yield Factored(batch[some], amplitudes, np.swapaxes(packed, 1, 2))

    def sampled(
        self, model: RadialModel, quadrature: Quadrature, batch: IndexArray, sampling: FloatArray
    ) -> FloatArray:
        """Return the partials of a `batch` times `sampling` (record, sample, row), as (record, row, level, column).

        A level is parameter × layer. On T alone the spectra of only one layer are in memory at a time.
        """
        columns, survey = quadrature.columns.max() + 1, self._survey.take(batch)
        out = np.empty((len(batch), sampling.shape[2], self._size(quadrature) // columns, columns), np.float32)
        if self.complete:
            for number, own in enumerate(self.factored(model, quadrature, batch)):
                some = slice(number * _RECORDS, (number + 1) * _RECORDS)
                cells = own.amplitudes @ (own.waves @ sampling[some])
                cells = cells.reshape(len(cells), len(self.parameters), columns, -1, sampling.shape[2])
                out[some] = cells.transpose(0, 4, 1, 3, 2).reshape(out[some].shape)
            return out
        frequencies = self._frequencies(model, quadrature)
        factors = frequencies.advance(self._windows.origin[batch]) * survey.moment_spectra(frequencies.omega)
        pairs = np.ascontiguousarray(self._waves(frequencies).T).view(np.complex64)
        waves = np.swapaxes(sampling, 1, 2) @ to_slots(pairs * np.conj(factors[:, None]).astype(np.complex64))
        given = Discretisation(model), frequencies, survey, quadrature, self._threads
        for layer, sheet in enumerate(scattered_layers(*given, lambda slots: waves @ slots.transpose(1, 2, 0))):
            out[:, :, layer] = sheet
        return out

    def cells(
        self, model: RadialModel, quadrature: Quadrature, batch: IndexArray
    ) -> Iterator[tuple[IndexArray, FloatArray]]:
        """A few records of a `batch` at a time: their indices, and their partials (record, parameter × cell, sample).

        The parameter is the slower index. The index of a cell is column × layers + layer, as in a `Basis`.
        """
        return ((own.records, own.amplitudes @ own.waves) for own in self.factored(model, quadrature, batch))

    def forward(self, model: RadialModel, quadrature: Quadrature, changes: FloatArray) -> FloatArray:
        """Return the change (record, sample) of the synthetics that `changes` (parameter × cell,) in percent make.

        This is equation 3 of Konishi et al. (2014). The scatterers are summed as they come, so no partials are formed.
        """
        layers, columns = quadrature.layers, quadrature.columns
        anomalies = changes.reshape(len(self.parameters), columns.max() + 1, layers.max() + 1)
        anomalies = anomalies[:, columns, layers[:, None]]
        whole = replace(quadrature, layers=0 * layers, columns=0 * columns)
        change = np.zeros_like(self._windows.synthetic)
        for batch in self.batches(model, whole):
            for records, amplitudes, waves in self.factored(model, whole, batch, anomalies):
                change[records] = (amplitudes @ waves)[:, 0]
        return change

    def adjoint(self, model: RadialModel, quadrature: Quadrature, traces: FloatArray) -> FloatArray:
        """The transpose of `forward`, from `traces` (record, sample) to (parameter × cell,)."""
        pieces = (piece for batch in self.batches(model, quadrature) for piece in self.cells(model, quadrature, batch))
        return np.asarray(sum(np.einsum("rcs,rs->c", cells, traces[records], dtype=float) for records, cells in pieces))

    def operator(self, model: RadialModel, quadrature: Quadrature) -> Operator:
        """`forward` and `adjoint` as one operator, from percent per parameter and cell to all records' samples."""
        forward, adjoint = (partial(method, model, quadrature) for method in (self.forward, self.adjoint))
        return matrix_free(forward, adjoint, (self._size(quadrature),), self._windows.synthetic.shape)
