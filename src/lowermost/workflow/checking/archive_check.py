"""Quick checks of an archive: that its patterns match, and that its metadata and a sample of its seismograms open."""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from lowermost.data.acquire import formats
from lowermost.data.acquire.descriptions import Doubt
from lowermost.data.acquire.metadata import read_epochs
from lowermost.data.events import Event
from lowermost.data.records.processing import by_station, describe_sensor
from lowermost.data.records.run import RawFiles, read_raw, recipe_for
from lowermost.data.records.summary import RecordSummary, Remark
from lowermost.data.settings import matching_files
from lowermost.data.stations import find_station, read_station_tables
from lowermost.earth import sphere
from lowermost.errors import InputError, RecordError, warn
from lowermost.workflow.planning.plan import Plan

_EVENTS, _FILES = 3, 12  # sampled events, and files of each
_PARSING_TIME = 3.0  # s for which metadata are parsed; those left are only recognised
_MOST_NAMED = 5  # unreadable files that are named


def _evenly_spaced(items: Sequence[str], count: int) -> Sequence[str]:
    return items[:: -(-len(items) // count) or 1]


def _open_metadata(paths: Sequence[str], needed: bool, whole: bool) -> int:
    """Warn of unreadable metadata, refuse them if none is readable, and return how many were parsed."""
    deadline, parsed, problems = time.monotonic() + _PARSING_TIME, 0, []
    for path in map(Path, paths):
        if parsed and not whole:
            return parsed  # the records name the files that are unreadable
        try:
            if parsed and time.monotonic() > deadline:
                formats.file_format(path)
            else:
                # A huge StationXML file is parsed without its stations, and again with those of the sample.
                read_epochs(path, 0.0, () if path.stat().st_size > 3e6 else None)
                parsed += 1
        except InputError as error:
            problems.append(str(error))
    if problems and needed and not parsed:
        raise InputError(f"archive.metadata: no file can be read. {problems[0]}")
    for problem in problems[:_MOST_NAMED] * whole:
        warn(problem)
    if whole and len(problems) > _MOST_NAMED:
        warn(f"{len(problems) - _MOST_NAMED:,} more files of metadata cannot be read.")
    return parsed


def _try_event(plan: Plan, name: str, files: RawFiles, summary: RecordSummary) -> None:
    """Add to `summary` what the metadata say of the stations in `files`. No samples are processed."""
    study, event = plan.study, Event(**plan.event(name))
    assert study.archive is not None
    recipe, listed = recipe_for(study.archive, study.records), read_station_tables(study.stations.files)
    raws, metadata, unreadable = read_raw(event, files, study.archive, study.records.length)
    source = sphere.unit_vectors(event.latitude, event.longitude)
    bad = [item for item in unreadable if item.reason == "unreadable waveforms"]
    summary.dropped += [Remark(name, item.station, item.reason, item.detail) for item in bad]
    if not raws and not bad:
        summary.dropped.append(Remark(name, "", "no data", f"{files.waveforms[0]}, which has no samples of {name}"))
    for group in by_station(raws):
        code, failures = group[0].station, []
        entry = find_station(listed, code)
        if study.stations.excludes(code) or (listed and entry is None):
            summary.dropped.append(Remark(name, code, "left out by the study", ""))
            continue
        for sensor in sorted({raw.sensor for raw in group}):
            doubts: list[Doubt] = []
            try:
                describe_sensor([raw for raw in group if raw.sensor == sensor], metadata, entry, source, recipe, doubts)
            except RecordError as error:
                failures.append(Remark(name, code, error.reason, error.detail))
            else:
                summary.count += 1
                summary.doubts += [Remark(name, code, doubt.kind, doubt.detail) for doubt in doubts]
                break
        else:
            summary.dropped.append(failures[0])


def _sample(plan: Plan, names: Sequence[str]) -> str:
    """Open some seismograms. A fault is an error only if the sample is the whole archive, or none of it opens."""
    summary, opened, whole = RecordSummary(), set(), len(names) <= _EVENTS
    for name in _evenly_spaced(names, _EVENTS):
        files = RawFiles.from_archive(**plan.archive_patterns(name))
        both = set(files.metadata) & set(files.waveforms)
        seismograms = files.sorted_by_format().waveforms if both else files.waveforms
        if not (chosen := _evenly_spaced(seismograms, _FILES)):
            raise InputError(f"{plan.source}: archive.waveforms matches only metadata, such as {files.waveforms[0]}.")
        whole &= len(chosen) == len(seismograms)
        opened |= set(chosen)
        _try_event(plan, name, RawFiles(chosen, files.metadata), summary)
    unreadable = {item.station for item in summary.dropped if item.kind == "unreadable waveforms"}
    if not summary.count and (whole or unreadable == {Path(path).name for path in opened}):
        raise InputError("\n  ".join([f"{plan.source}: archive: no seismogram can be used.", *summary.reasons()]))
    # Files of other events and stations are no fault, unless nothing else was found.
    harmless = ("no data", "left out by the study") if summary.count else ()
    dropped = RecordSummary(dropped=[item for item in summary.dropped if item.kind not in harmless])
    for text in (*dropped.reasons(), *RecordSummary(doubts=summary.doubts).warnings()):
        warn(f"In the sample of seismograms: {text}")
    return f"Archive: {len(opened):,} files of waveforms were opened."


def check_archive(plan: Plan, sample: bool) -> Iterator[str]:
    """Refuse an archive that can give no record. Only with `sample` are seismograms and all metadata opened."""
    archive = plan.study.archive
    assert archive is not None
    patterns = {name: plan.archive_patterns(name) for name in plan.events()}
    texts = {
        kind: sorted({text for own in patterns.values() for text in own[kind]}) for kind in ("waveforms", "metadata")
    }
    for kind, own in texts.items():
        count = sum(plan.matched(text)[0] for text in own)
        if not count and own:
            where = f"{plan.source}: archive.{kind}: no file matches '{getattr(archive, kind)[0]}' from {Path.cwd()}."
            raise InputError(where + " The folder is empty, or cannot be read." * Path(own[0]).is_dir())
        yield f"Archive: {count:,} files of {kind}."
    names = [name for name, own in patterns.items() if any(plan.matched(text)[0] for text in own["waveforms"])]
    if empty_events := sorted(patterns.keys() - set(names)):
        warn(f"{len(empty_events):,} events, such as {empty_events[0]}, have no waveform file.")
    needed = archive.units == "counts"
    first = RawFiles.from_archive(**patterns[names[0]])
    if needed and any(
        formats.known_format(Path(path)) in formats.VOLUMES for path in _evenly_spaced(first.waveforms, _FILES)
    ):
        needed = False  # full SEED and ASDF hold their own responses
    if needed and not archive.metadata:
        raise InputError(
            f"{plan.source}: archive: counts need `metadata`. If the records are already corrected, give `units`."
        )
    paths = sorted({path for text in texts["metadata"] for path in matching_files(text)})
    if mixed := {path for text in texts["waveforms"] for path in matching_files(text)}.intersection(paths):
        paths = [
            path for path in paths if path not in mixed or formats.known_format(Path(path)) in formats.METADATA_FORMATS
        ]
    if parsed := _open_metadata(paths, needed, sample):
        yield f"Archive: {parsed:,} files of metadata were read."
    if sample:
        yield _sample(plan, names)
