"""Born scattering of the transverse component by changes of Vs, with toroidal coupling only.

Equation 2 of Konishi et al. (2014). With density and Q fixed, L and N both change by 2 dlnVs, so that

    δu = −∫ 2 dlnVs [L (e₁e₁' + e₂e₂') + N (e₃e₃' + e₄e₄')] dV,

where e is the strain of the source and e' that of a transverse force at the station, as defined in `strain`.

Nothing scattered arrives before S. So the time series may be short, and wrap around many times before S arrives: a few
dozen strongly damped frequencies are enough.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray, IndexArray, TextArray
from lowermost.dsm.scattering.contraction import contract
from lowermost.dsm.scattering.strain import StrainTables, from_slots, table_origins
from lowermost.dsm.solver.blocks import in_threads
from lowermost.dsm.solver.excitation import METRES, Gather, Source
from lowermost.dsm.solver.lanes import WIDTH
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.spectrum import USABLE, Frequencies, moment_spectrum
from lowermost.earth import sphere
from lowermost.earth.radial import RadialModel

LEAD = 60.0  # s before S at which a scattered trace starts
_COMPONENTS = np.array(["R", "T", "Z"])
_WRAPAROUND = 3e-3
_DYNAMIC_RANGE = 8.0  # e-foldings of damping that single precision can bear between the first field and the last sample


@dataclass(frozen=True, eq=False)
class RecordGeometry:
    """The sources and stations of a set of records. Positions are geocentric unit vectors.

    Attributes:
        epicentres: (source, 3).
        stations: (station, 3).
        source_index, station_index: (record,): the source and the station of each record.
        components: "R", "T" or "Z", for all records or as (record,). A pair may have a record of each.
    """

    sources: Sequence[Source]
    epicentres: FloatArray
    stations: FloatArray
    source_index: IndexArray
    station_index: IndexArray
    components: TextArray | str = "T"

    def __post_init__(self) -> None:
        if np.shape(self.components) not in ((), (len(self),)) or not np.isin(self.components, _COMPONENTS).all():
            raise ValueError("Give one component, R, T or Z, for all records or for each.")

    def __len__(self) -> int:
        return len(self.source_index)

    @property
    def ends(self) -> tuple[FloatArray, FloatArray]:
        """Epicentre and station of each record."""
        return self.epicentres[self.source_index], self.stations[self.station_index]

    @property
    def depths(self) -> FloatArray:
        """Source depth of each record, in km."""
        return np.array([source.depth for source in self.sources])[self.source_index]

    @property
    def component_index(self) -> IndexArray:
        """0, 1 or 2 for each record, whose component is R, T or Z."""
        return np.broadcast_to(np.searchsorted(_COMPONENTS, np.asarray(self.components, str)), len(self))

    @property
    def transverse(self) -> bool:
        """Whether all records are of T."""
        return bool((self.component_index == 1).all())

    def require_transverse(self) -> None:
        """Refuse records of R and Z, which toroidal motion alone cannot give."""
        if not self.transverse:
            raise ValueError("Toroidal motion alone serves only records of T.")

    def pairs(self) -> tuple["RecordGeometry", IndexArray]:
        """Return one record for each distinct pair of source and station, and the index of each record's pair."""
        ends, pair = np.unique(np.c_[self.source_index, self.station_index], axis=0, return_inverse=True)
        return replace(self, source_index=ends[:, 0], station_index=ends[:, 1], components="T"), pair.ravel()

    def gathers(self) -> tuple[list[Gather], list[IndexArray]]:
        """Return one gather for each source, and for each gather the indices of its records."""
        distance, azimuth = sphere.distance(*self.ends), sphere.azimuth(*self.ends)
        members: list[IndexArray] = [np.flatnonzero(self.source_index == index) for index in range(len(self.sources))]
        pairs = zip(self.sources, members, strict=True)
        return [Gather(source, distance[own], azimuth[own]) for source, own in pairs], members

    def moment_spectra(self, omega: ComplexArray) -> ComplexArray:
        """Return the spectrum (record, frequency) in s of each record's moment function, for a final moment of 1."""
        spectra = [moment_spectrum(omega, source.half_duration, source.moment_rate) for source in self.sources]
        return np.array(spectra, np.complex64)[self.source_index]

    def take(self, records: IndexArray) -> "RecordGeometry":
        """Some of the records, with only the sources and stations that they use."""
        events, source_index = np.unique(self.source_index[records], return_inverse=True)
        stations, station_index = np.unique(self.station_index[records], return_inverse=True)
        sources = [self.sources[event] for event in events]
        places, components = (self.epicentres[events], self.stations[stations]), _COMPONENTS[self.component_index]
        return RecordGeometry(sources, *places, source_index, station_index, components[records])

    def farther(self, degrees: FloatArray) -> "RecordGeometry":
        """The same records, each with its station moved so many `degrees` (record,) away from the source."""
        stations = sphere.along(*self.ends, sphere.distance(*self.ends) + degrees)
        return replace(self, stations=stations, station_index=np.arange(len(self)))

    def batches(self, most_records: int, most_sources: int = 16) -> list[IndexArray]:
        """The indices of the records, in groups that keep those of a source, and of a pair, together where they can."""
        _, first, pair = np.unique(self.pairs()[1], return_index=True, return_inverse=True)
        order = np.lexsort([first[pair], self.source_index])
        rank = np.unique(self.source_index[order], return_inverse=True)[1]
        groups = np.split(order, np.flatnonzero(np.diff(rank // most_sources)) + 1)
        return [
            part for group in groups if len(group) for part in np.array_split(group, -(-len(group) // most_records))
        ]


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Scatterers at each of `radii` (km) under each of `points` (unit vectors), summed into cells.

    Attributes:
        weights: (radius, point): volume in km³, times the change of the parameter as a fraction.
        layers, columns: the cell of a scatterer is that of its radius and its point. Both count from 0.
    """

    radii: FloatArray
    points: FloatArray
    weights: FloatArray
    layers: IndexArray
    columns: IndexArray


def scattering_frequencies(model: RadialModel, highest: float, span: float, latest: float, top: float) -> Frequencies:
    """Frequencies for `span` s of scattered signal up to `highest` Hz.

    `latest` is the last time in s that is needed, and `top` the highest radius of a scatterer in km. The field beneath
    a station comes first and is damped least: it sets the rounding error, which limits the damping.
    """
    earliest = max(2 * (model.radius - top) - 700, 0) / 7.0
    period = -np.log(_WRAPAROUND) * (latest - earliest) / _DYNAMIC_RANGE
    return Frequencies.covering(highest, max(span, USABLE * period), _WRAPAROUND)


def frames_of(places: FloatArray) -> FloatArray:
    """Return (place, 3, xyz): each of the unit vectors `places`, then the unit vectors to its north and east."""
    return np.stack([places, *sphere.north_east(places)], axis=1)


def moment_patterns(moments: FloatArray) -> ComplexArray:
    """Return (source, 2): Mrt + i Mrp and (Mtt − Mpp)/2 + i Mtp, which excite the azimuthal orders 1 and 2.

    `moments` (source, 6) are in N m. The result is scaled by `METRES`, so that displacements come out in m.
    """
    _, mtt, mpp, mrt, mrp, mtp = moments.T * METRES
    return np.stack([mrt + 1j * mrp, (mtt - mpp) / 2 + 1j * mtp], axis=1)


def scattered_spectra(
    discretisation: Discretisation,
    frequencies: Frequencies,
    geometry: RecordGeometry,
    quadrature: Quadrature,
    threads: int = 1,
) -> ComplexArray:
    """Return the transverse displacement (record, layer, column, frequency), in m s, that each cell scatters."""
    spectra = from_slots(scattered_slots(discretisation, frequencies, geometry, quadrature, threads), frequencies.count)
    return np.asarray(spectra * geometry.moment_spectra(frequencies.omega)).transpose(2, 1, 0, 3)


def scattered_slots(
    discretisation: Discretisation,
    frequencies: Frequencies,
    geometry: RecordGeometry,
    quadrature: Quadrature,
    threads: int = 1,
) -> FloatArray:
    """Return `scattered_spectra` for impulsive moments, as (column, layer, record, slot) in the slots of `lanes`."""
    return np.stack(list(scattered_layers(discretisation, frequencies, geometry, quadrature, threads)), axis=1)


def scattered_layers(
    discretisation: Discretisation,
    frequencies: Frequencies,
    geometry: RecordGeometry,
    quadrature: Quadrature,
    threads: int = 1,
    reduction: Callable[[FloatArray], FloatArray] = np.asarray,
) -> Iterator[FloatArray]:
    """Yield each layer (column, record, slot) of `scattered_slots`, after a linear `reduction` if one is given.

    This is the integral at the top of this module, summed over the scatterers of `quadrature`. Memory grows with the
    number of sources, and with records × columns, so give one of `RecordGeometry.batches` at a time.
    """
    geometry.require_transverse()
    tables = StrainTables(discretisation, frequencies, quadrature.radii, [source.depth for source in geometry.sources])
    points, count = np.ascontiguousarray(quadrature.points, float), len(geometry.sources)
    places = np.concatenate([geometry.epicentres, geometry.stations])
    frames, grid = frames_of(places), tables.grid
    spans = [*grid.spans(geometry.epicentres, points), grid.span(geometry.stations, points)]
    tables.prepare(spans)
    rows, origins = np.cumsum([0] + [span.stop - span.start for span in spans[:count]]), table_origins(spans)
    moments = moment_patterns(np.array([source.moment for source in geometry.sources], float))
    transverse = np.exp(1j * np.radians(sphere.azimuth(*geometry.ends[::-1]) + 270))
    records = (geometry.source_index.astype(np.int64), geometry.station_index.astype(np.int64) + count, transverse)
    slots, cells = 2 * (frequencies.count + -frequencies.count % WIDTH), quadrature.columns.astype(np.int64)

    def summed(radii: IndexArray) -> FloatArray:
        emitted = np.empty((rows[-1], 2, 4, slots), np.float32)
        received = np.empty((spans[-1].stop - spans[-1].start, 1, 4, slots), np.float32)
        out = np.zeros((cells.max() + 1, len(geometry), slots), np.float32)
        for index in radii:
            for source in range(count):
                tables.source(index, source, spans[source], emitted[rows[source] : rows[source + 1]])
            tables.receiver(index, spans[-1], received)
            weights, steps = -2.0 * quadrature.weights[index], (grid.step, grid.entries)
            contract((emitted, received), origins, steps, frames, moments, records, points, weights, cells, out)
        return reduction(out)

    layers = [np.flatnonzero(quadrature.layers == layer) for layer in range(quadrature.layers.max() + 1)]
    shares = -(-threads // len(layers))  # of each layer's radii, so that every thread has work
    parts = in_threads(summed, [radii[share::shares] for radii in layers for share in range(shares)], threads)
    for _ in layers:
        yield sum((next(parts) for _ in range(1, shares)), next(parts))
