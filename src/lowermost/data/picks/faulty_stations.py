"""The sentence that names the stations which disagree with the synthetics, for the end of a run and for the report."""

from collections.abc import Iterable, Iterator
from pathlib import Path

_NAMED = 8


def faulty_sentence(stations: Iterable[str], faults: Iterable[str]) -> str:
    """The stations that have a fault, each with it. Empty if none has."""
    named = [f"{station} ({fault})" for station, fault in zip(stations, faults, strict=True) if fault]
    listed = ", ".join(named[:_NAMED]) + ", …" * (len(named) > _NAMED)
    return f"{len(named)} stations disagree with the synthetics: {listed}." if named else ""


def station_warnings(paths: Iterable[str | Path]) -> Iterator[str]:
    """That sentence for each stations.nc among `paths` that exists and has a fault."""
    for path in filter(Path.is_file, map(Path, paths)):
        import netCDF4  # xarray takes a second longer to import, which the command line would pay at every run

        with netCDF4.Dataset(path) as file:
            sentence = faulty_sentence(file["station"][:], file["fault"][:])
        if sentence:
            yield sentence
