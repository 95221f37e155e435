"""The records of one event that a waveform inversion shows beside its synthetics."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray, IndexArray, Mask
from lowermost.dsm.scattering.born import RecordGeometry
from lowermost.earth import sphere
from lowermost.files.netcdf import variable
from lowermost.routes.waveform.data.files import WaveformData

_SHOWN = 24  # records


def example_event(survey: RecordGeometry) -> tuple[IndexArray, Mask]:
    """Records of the best recorded event, by distance, and four masks about its most central record.

    They mark that record, its event, its station, and all records.
    """
    sources, stations = survey.ends
    event = survey.source_index == np.bincount(survey.source_index).argmax()
    own = np.flatnonzero(event)[np.argsort(sphere.distance(sources[event], stations[event]))]
    central = own[np.argmax(stations[own] @ stations[own].mean(axis=0))]
    subsets = [np.arange(len(survey)) == central, event, survey.station_index == survey.station_index[central]]
    shown = own[np.unique(np.linspace(0, len(own) - 1, _SHOWN).round().astype(int))]
    return shown, np.array([*subsets, np.ones(len(survey), bool)])


def example_records(survey: RecordGeometry) -> IndexArray:
    """For each component, some records of the best recorded event, by distance, for the report to show."""
    members = (np.flatnonzero(survey.component_index == number) for number in np.unique(survey.component_index))
    return np.concatenate([own[example_event(survey.take(own))[0]] for own in members])


def example_variables(
    data: WaveformData, shown: IndexArray, traces: Mapping[str, FloatArray]
) -> dict[str, xr.Variable]:
    """The `traces` (example, lag) of the records `shown`, by what they are: observed, start, final and so on."""
    return {
        "lag": variable(
            "lag", data.windows.lag - data.windows.onset, "s", "time after the ray time of the first phase"
        ),
        **{
            f"example_{name}": variable(("example", "lag"), values, "1", f"{name} waveform")
            for name, values in traces.items()
        },
        **{
            f"example_{name}": xr.Variable("example", data.records[name].values[shown], data.records[name].attrs)
            for name in ("event", "station", "component", "distance")
        },
    }
