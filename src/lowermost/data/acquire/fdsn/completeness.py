"""How much of a window a downloaded miniSEED file holds, judged from its headers alone."""

import warnings
from collections import defaultdict
from itertools import combinations
from pathlib import Path

import obspy

from lowermost.data.acquire import formats


def _segments(path: Path) -> list[tuple[float, float, float, str]]:
    """Of each run of samples: the POSIX times of the first and the last, their interval, and the channel."""
    if formats.file_format(path) == formats.MINISEED_3:
        from pymseed import MS3TraceList, sourceid2nslc  # most centres do without it

        with MS3TraceList.from_file(str(path)) as traces:
            return [
                (part.starttime_seconds, part.endtime_seconds, 1 / part.samprate, sourceid2nslc(trace.sourceid)[3])
                for trace in traces
                for part in trace
                if part.samprate > 0
            ]
    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        headers = [trace.stats for trace in obspy.read(file, format="MSEED", headonly=True)]
    return [(stats.starttime.timestamp, stats.endtime.timestamp, stats.delta, stats.channel) for stats in headers]


def _unbroken_spans(path: Path, longest_gap: float) -> dict[str, list[tuple[float, float]]]:
    """The stretches of each horizontal channel that have no gap longer than `longest_gap` s."""
    try:
        segments = _segments(path)
    except Exception:  # the libraries fail in many ways on broken records; the stage `records` reports them
        return {}
    spans: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for start, last, interval, channel in sorted(segments):
        end, own = last + interval, spans[channel]
        if own and start <= own[-1][1] + max(longest_gap, interval / 2):
            own[-1] = own[-1][0], max(own[-1][1], end)
        else:
            own.append((start, end))
    return {channel: own for channel, own in spans.items() if not channel.endswith("Z")}


def horizontal_share(path: Path, window: tuple[float, float], longest_gap: float) -> float:
    """The share of `window`, in POSIX seconds, that two horizontal channels cover together without a break."""
    lengths = (
        min(one[1], other[1], window[1]) - max(one[0], other[0], window[0])
        for first, second in combinations(_unbroken_spans(path, longest_gap).values(), 2)
        for one in first
        for other in second
    )
    return max([0.0, *lengths]) / (window[1] - window[0])
