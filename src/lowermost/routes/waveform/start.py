"""What both methods start from: the geometry of the records, and the radial models that a set-up can name."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lowermost.data.synthetics.run import event_source
from lowermost.dsm.scattering.born import RecordGeometry
from lowermost.earth.radial import RadialModel
from lowermost.earth.radial_files import format_polynomial
from lowermost.earth.reference import load_model
from lowermost.errors import InputError
from lowermost.files.atomic import replacing
from lowermost.files.netcdf import read_netcdf, write_netcdf
from lowermost.routes.waveform.data.files import WaveformData, ends_of
from lowermost.routes.waveform.settings import WaveformSetup


def survey_of(data: WaveformData) -> RecordGeometry:
    """The sources and stations of the selected records."""
    records, (epicentres, stations) = data.records, ends_of(data.records)
    _, first, source_index = np.unique(records["event"].values, return_index=True, return_inverse=True)
    places, station_index = np.unique(stations, axis=0, return_inverse=True)
    sources = [event_source(records.isel(record=[record]), records.attrs["moment_rate"]) for record in first]
    components = records["component"].values.astype(str)
    return RecordGeometry(sources, epicentres[first], places, source_index, station_index.ravel(), components)


def _other_model(source: str, reference: RadialModel) -> RadialModel:
    model = load_model(source)
    if abs(model.cmb - reference.cmb) > 0.01 or abs(model.radius - reference.radius) > 0.01:
        raise InputError(
            f"The starting model {source} has the radii {model.cmb:g} and {model.radius:g} km at the CMB and the "
            f"surface, but the reference model {reference.cmb:g} and {reference.radius:g} km. They must agree."
        )
    return model


def check(setup: WaveformSetup, reference: RadialModel) -> list[str]:
    """Raise an `InputError` if a starting model cannot be used, and say which were read."""
    starts = sorted({setup.starting_model(role) for role in ("main", "other")} - {"reference", "inverted"})
    return [f"Starting model: {_other_model(start, reference).name}." for start in starts]


def starting_model(start: str, reference: RadialModel, radial: Sequence[str | Path]) -> RadialModel:
    """The model that `start` names. For the word inverted, `radial` holds the path of radial.nc."""
    if start == "inverted":
        found = read_netcdf(radial[0])
        return reference.perturbed(found["edges"].values, found["dlnvs"].values[-1] / 100)
    return reference if start == "reference" else _other_model(start, reference)


def write_radial(
    iterations: xr.Dataset,
    model: RadialModel,
    settings: Mapping[str, Any],
    output: str | Path,
    model_output: str | Path,
) -> None:
    """Write the `iterations` of a 1-D inversion, and its last `model` in the layout of a reference model."""
    write_netcdf(iterations, output, settings)
    with replacing(model_output) as temporary:
        temporary.write_text(format_polynomial(model))
