"""Ground motion in a known Earth, from DSM and Born scattering or from rays."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from lowermost.arrays import FloatArray
from lowermost.data.events import Event
from lowermost.data.records.conditioning import COMPONENTS
from lowermost.dsm.scattering.anomalies import complete_scattered_seismograms, scattered_seismograms
from lowermost.dsm.scattering.born import RecordGeometry
from lowermost.dsm.solver.excitation import Source
from lowermost.dsm.solver.mesh import NEAREST, Discretisation
from lowermost.dsm.solver.seismograms import WRAPAROUND, displacement, impulse_spectra
from lowermost.dsm.solver.spectrum import Frequencies
from lowermost.earth import sphere
from lowermost.earth.radial import RadialModel
from lowermost.rays.synthetics import pulse_spectra, pulses, triangle_spectrum
from lowermost.rays.tables import Rays
from lowermost.simulation.earth import KnownEarth
from lowermost.simulation.regions import Region, regions
from lowermost.simulation.resumming import resummed
from lowermost.simulation.warping import CORE_PHASES, SHEAR_PHASES, MantleWarp, PhaseChange, phase_change, warped

_RAY_PHASES = ("sS", "ScS", "sScS", "SKS", "sSKS", "SKKS", "sSKKS", "SKKKS")
_RECORDS_AT_ONCE = 3000
_SHELLS = 100.0  # km, for rays that give only delays
_BEFORE_S = 150.0  # s before the first shear wave at which its delay has gone, so that P waves keep their times
_COARSER = 1.25  # the scattered waves are solved to a period this much longer, which halves their cost


def _geometry(events: Sequence[Event], stations: FloatArray) -> RecordGeometry:
    sources = [Source(event.depth, np.array(event.moment), event.half_duration) for event in events]
    epicentres = sphere.unit_vectors([event.latitude for event in events], [event.longitude for event in events])
    source_index, station_index = np.divmod(np.arange(len(events) * len(stations)), len(stations))
    return RecordGeometry(sources, epicentres, stations, source_index, station_index)


def _scattered(region: Region, time: FloatArray, complete: bool, threads: int) -> FloatArray:
    """Return the scattered waves (record, R T Z, time) in m. Unless they are `complete`, only T has any."""
    pairs, model, anomalies = region.records, region.flat.radial, region.anomalies
    motion, given = np.zeros((len(pairs), 3, len(time)), np.float32), (region.edges, time, region.period)
    if complete and anomalies:
        every = replace(pairs.take(np.repeat(np.arange(len(pairs)), 3)), components=np.tile(COMPONENTS, len(pairs)))
        return complete_scattered_seismograms(model, every, anomalies, *given, threads=threads).reshape(motion.shape)
    if "vs" in anomalies:
        motion[:, 1] = scattered_seismograms(model, pairs, anomalies["vs"], *given, threads=threads)
    return motion


def _radial_motion(
    model: RadialModel, geometry: RecordGeometry, frequencies: Frequencies, time: FloatArray, threads: int
) -> FloatArray:
    """Return the motion (record, R T Z, time) in m in a radial Earth."""
    motion, (gathers, members) = np.zeros((len(geometry), 3, len(time))), geometry.gathers()
    solvable = [gather._replace(distance=np.maximum(gather.distance, NEAREST)) for gather in gathers]
    spectra = impulse_spectra(Discretisation(model), frequencies, solvable, threads=threads)
    for (source, _, _), spectrum, records in zip(gathers, spectra, members, strict=True):
        motion[records] = displacement(frequencies, source, spectrum, time)
    return motion


def _delay_by_rays(motion: FloatArray, region: Region, events: Sequence[Event], time: FloatArray) -> None:
    """Give R and Z of `motion` the ray delays of all that their radial Earth lacks. `events` has one per record."""
    rays, stations = Rays(region.flat.radial, _SHELLS), region.records.ends[1]
    for event in {event.id: event for event in events}.values():
        own = np.flatnonzero([other.id == event.id for other in events])
        phases = [
            phase_change(rays, phase, event, stations[own], region.departure) for phase in SHEAR_PHASES + CORE_PHASES
        ]
        first = np.fmin.reduce([phase.time for phase in phases])
        phases.append(PhaseChange(first - _BEFORE_S, *np.zeros((3, len(own)))))
        for component in (0, 2):
            motion[own, component] = warped(motion[own, component], time, phases)


def complete_motion(
    earth: KnownEarth,
    events: Sequence[Event],
    stations: FloatArray,
    time: FloatArray,
    shortest_period: float,
    threads: int,
    complete: bool = False,
    mantle: MantleWarp | None = None,
) -> Iterator[FloatArray]:
    """Per event, (station, R T Z, time) in m: DSM in each record's radial Earth, and what the rest scatters.

    `stations` are unit vectors. One that is too near the epicentre for the solver stays at rest. Isotropic Vs alone
    scatters only on T, unless `complete` scattering is asked for. R and Z then have ray delays instead, if the
    discontinuity has relief or an end. A `mantle` above delays and focuses the phases.
    """
    complete = complete or bool(earth.others)
    frequencies = Frequencies.covering(1.25 / shortest_period, time[-1], WRAPAROUND)
    step = max(_RECORDS_AT_ONCE // len(stations), 1)
    for start in range(0, len(events), step):
        some = events[start : start + step]
        geometry = _geometry(some, stations)
        motion, transverse = np.zeros((len(geometry), 3, len(time))), np.zeros((2, len(geometry), len(time)))
        warps = [mantle.of(event, stations) for event in some] if mantle else []
        moves = np.array([np.zeros(len(geometry)), *([np.concatenate([warp.move for warp in warps])] if warps else [])])
        for records, region in regions(earth, geometry, _COARSER * shortest_period):
            places = geometry.take(np.tile(records, len(moves))).farther(moves[:, records].ravel())
            radial = np.array(
                np.split(_radial_motion(region.flat.radial, places, frequencies, time, threads), len(moves))
            )
            transverse[:, records] = radial[:, :, 1]
            own, scattered = radial[0], _scattered(region, time, complete, threads)
            if earth.surface.uniform:
                own += scattered
            elif complete:
                own = resummed(own, scattered, time, region.period)
            else:
                own[:, 1] = resummed(own[:, 1], scattered[:, 1], time, region.period)
                _delay_by_rays(own, region, [some[index] for index in geometry.source_index[records]], time)
            motion[records] = own
        for warp, rows in zip(warps, np.split(np.arange(len(geometry)), len(some)), strict=False):
            motion[rows] = warp.applied(motion[rows], time)
            motion[rows, 1] += warp.without_stretching(transverse[0, rows], transverse[1, rows], time)
        motion *= (sphere.distance(*geometry.ends) >= NEAREST)[:, None, None]
        yield from np.split(motion, len(some))


def _ray_delays(
    earth: KnownEarth, rays: Rays, phase: str, depth: float, source: FloatArray, stations: FloatArray
) -> FloatArray:
    """What the bodies add to each ray's time, in s."""
    path = rays.segments(phase, depth, sphere.distance(source, stations), *earth.layer)
    points = sphere.along(source, stations[path.ray], path.angle)
    return np.asarray(np.bincount(path.ray, -path.dt * earth.bodies(points, path.radius) / 100, len(stations)), float)


def ray_motion(
    earth: KnownEarth, events: Sequence[Event], stations: FloatArray, time: FloatArray, mantle: MantleWarp | None = None
) -> Iterator[FloatArray]:
    """As `complete_motion`, from the pulses of the main shear phases with their ray delays through the bodies."""
    rays, size = Rays(earth.radial), fft.next_fast_len(len(time) + int(2500 / time[1]), real=True)
    frequency = fft.rfftfreq(size, time[1])
    direct = ("S",) if rays.discontinuity is None else ("Sab", "Sbc", "Scd")
    for event in events:
        source = sphere.unit_vectors(event.latitude, event.longitude)
        where = sphere.distance(source, stations), sphere.azimuth(source, stations)
        spectra = np.zeros((len(stations), 3, len(frequency)), complex)
        for phase in direct + _RAY_PHASES:
            delay = _ray_delays(earth, rays, phase, event.depth, source, stations)
            spectra += pulse_spectra(pulses(rays, phase, event.depth, *where, np.array(event.moment)), frequency, delay)
        spectra *= triangle_spectrum(frequency, event.half_duration)
        motion = fft.irfft(spectra, size)[..., : len(time)] / time[1]
        yield mantle.of(event, stations).applied(motion, time) if mantle else motion
