"""The sections of a study of seismograms on disk."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from lowermost.data.acquire import formats
from lowermost.data.acquire.catalogues.event_table import write_events
from lowermost.data.acquire.catalogues.reading import read_catalogues
from lowermost.data.events import Event
from lowermost.data.stations import read_station_tables
from lowermost.earth import sphere
from lowermost.workflow.drafting.draft import Draft, quoted
from lowermost.workflow.drafting.headers import Headers, read_headers
from lowermost.workflow.drafting.inventory import Inventory
from lowermost.workflow.drafting.patterns import patterns_for
from lowermost.workflow.drafting.setups import add_tomography

# By pair: the distances in degrees at which it is usually measured, its least depth in km, and its components.
_PAIRS = {
    "ScS-S": ((45, 80), 0, {"T"}),
    "sScS-sS": ((45, 80), 100, {"T"}),
    "S-SKS": ((85, 125), 0, {"R", "T"}),
    "SKKS-SKS": ((95, 150), 0, {"R"}),
}
_LARGEST_IN_METRES = 0.05  # no distant earthquake moves the ground more, nor less than this many nm
_MOST_PATHS = 1_000_000


def _events(draft: Draft, found: Inventory, headers: Headers, folder: Path, table: Path) -> list[Event]:
    if found.catalogues:
        draft.add(f"events: {quoted(patterns_for(found.catalogues, folder))}")
        return read_catalogues(found.catalogues)
    line = f"events: {quoted(str(table))}"
    if not headers.events:
        draft.unsure(line, "No catalogue was found. Name an NDK, CMTSOLUTION, QuakeML or CSV file of the events.")
        return []
    with TemporaryDirectory() as scratch:
        write_events(headers.events, Path(scratch, "events.csv"))
        draft.files[table] = Path(scratch, "events.csv").read_text("utf-8")
    guess = " The header's own time is taken as the origin, since O is not set." * headers.guessed_times
    draft.unsure(line, f"These hypocentres are the SAC headers'.{guess} Synthetics need a catalogue of moment tensors.")
    return headers.events


def _units(draft: Draft, found: Inventory, headers: Headers) -> None:
    (quantity, *others) = headers.quantities or {None}
    if quantity and not others:
        draft.add(f"  units: {quantity}   # as IDEP says")
        in_metres = np.median(headers.peaks) < _LARGEST_IN_METRES
        size = "m" if in_metres else "nm, which is SAC's own unit"
        draft.unsure(f"  scale: {'1.0' if in_metres else '1.0e-9'}", f"By their size, the samples are in {size}.")
    elif found.metadata or set(formats.VOLUMES) & set(found.waveforms.values()):
        if headers.peaks and np.median(headers.peaks) < _LARGEST_IN_METRES:
            draft.unsure("  units: counts", "The samples are too small for counts. Are the responses already removed?")
        else:
            draft.add("  units: counts")
    else:
        draft.unsure(
            "  units: unknown",
            "No file says what the samples are, so they are taken as displacement of unknown gain. Write "
            "displacement, velocity or acceleration, or give responses as `metadata` and write counts.",
        )


def _picks(draft: Draft, events: Sequence[Event], headers: Headers) -> None:
    places = sorted(headers.stations)[:: 1 + len(events) * len(headers.stations) // _MOST_PATHS]
    sources = sphere.unit_vectors([e.latitude for e in events], [e.longitude for e in events])[:, None]
    receivers = sphere.unit_vectors(*np.reshape(places, (-1, 2)).T)[None]
    distance, depth = sphere.distance(sources, receivers), np.array([event.depth for event in events])[:, None]
    rotated = headers.directions - {"Z"}
    components = rotated if rotated and rotated <= {"R", "T"} else {"R", "T"}
    paths = {
        pair: (distance >= near) & (distance <= far) & (depth >= least)
        for pair, ((near, far), least, needed) in _PAIRS.items()
        if needed <= components
    }
    pairs = [pair for pair, suited in paths.items() if suited.any()]
    draft.add("", "picks:")
    if pairs:
        draft.add(f"  pairs: [{', '.join(pairs)}]   # for {distance.min():.0f} to {distance.max():.0f} degrees")
    else:
        draft.unsure(f"  pairs: [{', '.join(paths)}]", "No path is known to suit any pair. Keep those that you want.")
    draft.add("  # edits: edits.csv   # what you save from views/picks.html")
    event, station = np.nonzero(np.any([paths[pair] for pair in pairs or paths], axis=0))
    add_tomography(draft, pairs, sphere.midpoint(sources[event, 0], receivers[0, station]))


def add_seismograms(draft: Draft, found: Inventory, folder: Path, event_table: Path) -> None:
    """Add the events, the archive, the picks and a set-up. Events from SAC headers go to `event_table`."""
    headers = read_headers(found.waveforms | found.metadata)
    events = _events(draft, found, headers, folder, event_table)
    if found.stations and not headers.stations:
        draft.add(f"stations: {quoted(list(map(str, found.stations)))}")
        headers.stations = {(s.latitude, s.longitude) for s in read_station_tables(found.stations).values()}
    draft.add("", "archive:", f"  waveforms: {quoted(patterns_for(found.waveforms, folder, events))}")
    if found.metadata:
        draft.add(f"  metadata: {quoted(patterns_for(found.metadata, folder))}")
    _units(draft, found, headers)
    _picks(draft, events, headers)
    draft.add("", "# The other routes need moment tensors, and several events.")
    draft.add("# waveform_inversion: {voxels: {}}", "# migration: {scs: {phase: ScS}}")
    draft.add("# joint: {all: {discontinuity: true}}")
    kinds = Counter([*found.waveforms.values(), *found.metadata.values()])
    files = ", ".join(f"{count:,} in {kind}" for kind, count in kinds.items())
    draft.remarks.insert(0, f"Events: {len(events):,}. Files: {files}.")
