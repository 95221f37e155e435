"""The phases that the window of each component is made for, and those that it keeps out."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from lowermost.arrays import FloatArray, TextArray
from lowermost.rays.tables import Rays

NAMES = {"T": "transverse", "R": "radial", "Z": "vertical"}
DEEP_PHASES = {"T": ("S", "ScS"), "R": ("S", "ScS"), "Z": ("P", "PcP")}  # whose rays place the grid
# Depth phases end a window. The others are cut out of it, since the mantle corrections are not theirs.
_DEPTH_PHASES = {"R": ("pS", "pSKS", "sSKS", "sS"), "Z": ("pP", "pPdiff", "pPcP")}
_CROSSING = {"R": ("SP", "PS", "SPP", "PPS", "ScP", "PcS"), "Z": ("PP",)}


@dataclass(frozen=True, eq=False)
class WindowPhases:
    """Ray times in s after the centroid time, per record; NaN where there is no such ray.

    Attributes:
        pair: "B-A", where A is the phase that the record is aligned on, and B the one whose delay behind it counts.
        first, last: of the phases that the window holds.
        depth_phase: the earliest one that ends the window.
        crossing: (phase, record): other phases, which are cut out of it.
        early_depth_phase: sS on T where it comes before ScS. It is cut out too, with the start of its coda.
    """

    pair: TextArray
    first: FloatArray
    last: FloatArray
    depth_phase: FloatArray
    crossing: FloatArray
    early_depth_phase: FloatArray | float = np.nan


@cache
def _taup() -> Any:
    from obspy.taup import TauPyModel  # slow to load, and the transverse component does without it

    return TauPyModel("prem").model


def converted_times(names: tuple[str, ...], depth: float, distance: FloatArray) -> FloatArray:
    """The first arrival (phase, record) in s of phases that our rays lack, from TauP's curves for PREM.

    They are good to a few seconds, which is enough to keep clear of them.
    """
    from obspy.taup.seismic_phase import SeismicPhase

    model, times = _taup().depth_correct(max(depth, 1.0)), np.full((len(names), len(distance)), np.nan)
    for own, name in zip(times, names, strict=True):
        curve = SeismicPhase(name, model)
        if len(curve.dist) > 1:
            angle, time = np.degrees(curve.dist), np.asarray(curve.time)
            share = (distance[:, None] - angle[:-1]) / np.where(np.diff(angle) == 0, np.nan, np.diff(angle))
            own[:] = np.fmin.reduce(np.where((share >= 0) & (share <= 1), time[:-1] + share * np.diff(time), np.nan), 1)
    return times


def window_phases(rays: Rays, component: str, depth: FloatArray, distance: FloatArray, period: float) -> WindowPhases:
    """Those of one event's records on a `component`, for waves of a shortest `period` in s."""
    direct, reflected = (rays.arrivals(name, depth, distance).time for name in DEEP_PHASES[component])
    pair, last = np.full(len(distance), "PcP-P" if component == "Z" else "ScS-S"), np.fmax(direct, reflected)
    if component == "T":
        echo, deep_echo = (rays.arrivals(name, depth, distance).time for name in ("sS", "sScS"))
        early = echo < last
        return WindowPhases(
            pair,
            direct,
            last,
            np.where(early, deep_echo, echo),
            np.empty((0, len(echo))),
            np.where(early, echo, np.nan),
        )
    echoes, crossing = (
        converted_times(names[component], float(depth[0]), distance) for names in (_DEPTH_PHASES, _CROSSING)
    )
    if component == "R":
        core = rays.arrivals("SKS", depth, distance).time
        twice = rays.arrivals("SKKS", depth, distance).time  # until it has left SKS, it is part of that pulse
        crossing = np.vstack([crossing, np.where(twice > core + period, twice, np.nan)])
        pair[core < direct - period / 2] = "S-SKS"
        direct, last = np.where(pair == "S-SKS", core, direct), np.fmax(last, core)
    return WindowPhases(pair, direct, last, np.fmin.reduce(echoes), crossing)
