"""What became of a study's records, in sentences for the end of a run and for the report."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

_NAMED, _REASONS = 5, 4  # stations of each kind of doubt, and reasons for dropping records
_MENDS = {
    "no data": "Check that the files cover the events' times. For SAC files with a wrong date, set `archive.time_zero`",
    "no response": "Add responses for these dates to `archive.metadata`, or set `archive.units` if none is needed",
    "bad response": "Fetch the station's metadata again, with the whole response",
    "no metadata": "Add StationXML to `archive.metadata`, or a table of positions as `stations`",
    "no position": "Give a table of positions as `stations`",
    "no orientation": "Give each channel's azimuth, in StationXML or as CMPAZ",
    "metadata disagree": "Mend or remove the file that is wrong",
    "missing channel": "Give both horizontals, or one that is already rotated",
    "unreadable waveforms": "Give miniSEED, full SEED, ASDF or SAC as `archive.waveforms`",
    "unreadable metadata": "Give StationXML, dataless SEED, RESP or pole-zero files as `archive.metadata`",
    "too short": "Give seismograms that hold the shear waves, and check the events' times and `archive.time_zero`",
    "gap": "Raise `records.longest_gap`, or fetch the seismograms again",
    "sampled too slowly": "Lengthen the shortest period of `records.band`, or give faster channels",
    "left out by the study": "Compare the codes in `stations` with those of the seismograms",
    "clipped": "Choose smaller or more distant events, or other sensors",
}
_ELSE = "Check the seismograms, or widen the choice of events and stations"


class Remark(NamedTuple):
    """Why a station or file gave no record of an event, or what is doubtful about the record that it gave."""

    event: str
    station: str
    kind: str
    detail: str

    @property
    def example(self) -> str:
        """The detail, with whom it is about."""
        about = "" if self.station in self.detail else f"{self.station}: "
        return f"{about}{self.detail}".rstrip(".: ")


@dataclass
class RecordSummary:
    """The number of records, the stations and files that were dropped, and the doubts about those that were kept."""

    count: int = 0
    dropped: list[Remark] = field(default_factory=list)
    doubts: list[Remark] = field(default_factory=list)

    @classmethod
    def read(cls, paths: Iterable[str | Path]) -> "RecordSummary":
        """Sum up files of records. Those of the first release have no doubts."""
        import netCDF4  # xarray takes a second longer to import, which the command line would pay at every run

        summary = cls()
        for path in paths:
            with netCDF4.Dataset(path) as file:
                summary.count += len(file.dimensions["record"])
                for remarks, names in (
                    (summary.dropped, ("rejected_station", "rejected_reason", "rejected_detail")),
                    (summary.doubts, ("doubt_station", "doubt_kind", "doubt_detail")),
                ):
                    columns = [file[name][:] for name in names if name in file.variables]
                    remarks += [Remark(file.event, *row) for row in zip(*columns, strict=True)]
        return summary

    def reasons(self) -> Iterator[str]:
        """The commonest reasons for dropping records, each with an example and its mend."""
        for reason, count in Counter(item.kind for item in self.dropped).most_common(_REASONS):
            example = next(item for item in self.dropped if item.kind == reason).example
            yield f"{reason} ({count:,}){f', as in {example}' if example else ''}. {_MENDS.get(reason, _ELSE)}."

    def warnings(self) -> Iterator[str]:
        """One sentence on what was dropped, and one on each kind of doubt, which names its stations."""
        if self.dropped and self.count:
            counts = Counter(item.kind for item in self.dropped).most_common()
            reasons = ", ".join(f"{reason} ({count:,})" for reason, count in counts)
            yield f"{len(self.dropped):,} records or files were dropped: {reasons}."
        for reason in ("unreadable metadata", "unreadable waveforms", "metadata disagree") * bool(self.count):
            if first := next((item for item in self.dropped if item.kind == reason), None):
                yield f"{reason.capitalize()}, as in {first.example}."
        for kind in dict.fromkeys(item.kind for item in self.doubts):
            own = [item for item in self.doubts if item.kind == kind]
            stations = list(dict.fromkeys(item.station for item in own))
            more = f" and {len(stations) - _NAMED:,} more" * (len(stations) > _NAMED)
            named = ", ".join(stations[:_NAMED]) + more
            example = own[0].example if len(stations) > 1 else own[0].detail
            yield f"{kind[0].upper()}{kind[1:]} at {named} ({example})."

    def failure(self) -> str:
        """Why there is no record at all."""
        return "\n  ".join(["No record is left. The commonest reasons:", *self.reasons()])
