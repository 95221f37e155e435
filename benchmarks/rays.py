"""Times, paths and ellipticity of 100,000 pairs of phases, against TauP with ellipticipy on a sample of them."""

import time

import numpy as np
from ellipticipy import ellipticity_correction
from measuring import report, timed
from obspy.taup import TauPyModel

from lowermost.earth import sphere
from lowermost.earth.reference import load_model
from lowermost.rays.tables import Rays

COUNT, SAMPLE, CHUNK = 100_000, 60, 250
PAIRS = {("ScS", "S"): (45, 78), ("S", "SKS"): (86, 125)}


def geometry(count: int, distances: tuple[float, float]) -> tuple[np.ndarray, ...]:
    """Latitude, azimuth, depth and distance."""
    random = np.random.default_rng(0)
    return tuple(random.uniform(*limits, count) for limits in ((-60, 60), (0, 360), (10, 650), distances))


def ours(count: int) -> np.ndarray:
    """Differential times of every pair, with the tables built anew and every mantle leg traced."""
    rays, times = Rays(load_model("ak135")), []
    for phases, distances in PAIRS.items():
        for chunk in np.array_split(np.array(geometry(count // 2, distances)), max(count // 2 // CHUNK, 1), axis=1):
            latitude, azimuth, depth, distance = chunk
            source = sphere.spherical_vectors(latitude, 0.0)
            for phase in phases:
                rays.segments(phase, depth, distance)
                rays.ellipticity(phase, source, depth, sphere.travel(source, azimuth, distance))
            times.append(np.subtract(*(rays.arrivals(phase, depth, distance).time for phase in phases)))
    return np.concatenate(times)


def taup(count: int) -> np.ndarray:
    """The same, pair by pair."""
    model, times = TauPyModel("ak135"), []
    for phases, distances in PAIRS.items():
        for latitude, azimuth, depth, distance in zip(*geometry(count // 2, distances), strict=True):
            found = model.get_ray_paths(depth, distance, [*phases, "Sdiff"])
            pair = [next(ray for ray in found if ray.name.removesuffix("diff") == phase) for phase in phases]
            ellipticity_correction(pair, azimuth=azimuth, source_latitude=latitude)
            times.append(pair[0].time - pair[1].time)
    return np.array(times)


if __name__ == "__main__":
    taup(2)
    theirs, baseline = timed(lambda: taup(SAMPLE), time.process_time)
    difference = float(np.abs(ours(SAMPLE) - theirs).max())
    seconds = timed(lambda: ours(COUNT), time.process_time)[1]
    report(
        seconds=seconds,
        taup_ms_per_pair=1e3 * baseline / SAMPLE,
        speed_up=baseline / SAMPLE * COUNT / seconds,
        largest_difference_s=difference,
    )
