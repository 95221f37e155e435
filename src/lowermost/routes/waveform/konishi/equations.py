"""waveform_inversion/<name>/equations/<role>-<part>.nc: normal equations from the Born partials."""

from pathlib import Path

import numpy as np
import xarray as xr

from lowermost.arrays import IndexArray, Mask
from lowermost.dsm.scattering.born import Quadrature, RecordGeometry
from lowermost.earth import sphere
from lowermost.earth.radial import RadialModel
from lowermost.errors import InputError
from lowermost.files.netcdf import text_variable, variable, write_netcdf
from lowermost.inverse.groups import event_groups
from lowermost.model.parameters import Parameters
from lowermost.progress import progress
from lowermost.routes.waveform.data.files import WaveformData
from lowermost.routes.waveform.examples import example_event
from lowermost.routes.waveform.konishi.normal_equations import Cosines, NormalEquations
from lowermost.routes.waveform.partials import Partials, voxel_quadrature
from lowermost.routes.waveform.settings import MOST_VOXELS_OF_KONISHI, PARTIAL_KEYS, WaveformSetup, refuse_large_grid
from lowermost.routes.waveform.start import survey_of
from lowermost.routes.waveform.variants import thirds

_RANDOM_SUBSETS = 12  # of the events; a jackknife takes half of them. The files call each a "lot".
_EVENT_GROUPS = (10, 64)  # fewest and most; events share a group if there are more of them
_GROUP_VALUES = 4e7  # entries of AᵀA in all event groups
_SHALLOW_DEPTHS = np.array([100.0, 200.0, 300.0, 400.0, 500.0])  # km
_SHALLOW_OFFSET = 2.0  # degrees from a central station towards the sources
_SUBSETS = ("one record", "one event", "one station", "all records")


def _groupings(survey: RecordGeometry, size: int, seed: int) -> dict[str, IndexArray]:
    """For each way to divide the records, the group of each."""
    rng, (sources, stations) = np.random.default_rng(seed), survey.ends
    groups = int(np.clip(_GROUP_VALUES / size**2, *_EVENT_GROUPS))
    return {
        "event": event_groups(survey.source_index, groups),
        "lot": rng.permutation(len(survey.sources))[survey.source_index] % _RANDOM_SUBSETS,
        "event third": thirds(sources),
        "station third": thirds(stations),
        "turning point third": thirds(sphere.midpoint(sources, stations)),
    }


def _shallow_points(model: RadialModel, survey: RecordGeometry, record: Mask) -> Quadrature:
    """Point scatterers in the upper mantle, under the rays that come up to the station of one `record` (a mask)."""
    source, station = (end[record] for end in survey.ends)
    count = len(_SHALLOW_DEPTHS)
    place = sphere.along(station, source, np.array([_SHALLOW_OFFSET]))
    return Quadrature(
        model.radius - _SHALLOW_DEPTHS, place, np.full((count, 1), 1e4), np.arange(count), np.zeros(1, int)
    )


def _sum_variables(sums: NormalEquations, names: list[str]) -> dict[str, xr.Variable]:
    square = ("group", "voxel", "other_voxel")
    return {
        "grouping": text_variable("group", names, "the division of the records that the group belongs to"),
        "grams": variable(square, sums.grams.astype(np.float32), "1/percent^2", "AᵀA"),
        "gradients": variable(square[:2], sums.gradients, "1/percent", "Aᵀ times the residuals"),
        "residual_powers": variable("group", sums.residual_powers, "1", "sum of squares of the weighted residuals"),
        "data_powers": variable("group", sums.data_powers, "1", "sum of squares of the weighted data"),
        "samples": variable("group", sums.samples, "1", "number of samples"),
    }


def _cosine_variables(cosines: Cosines, shallow: Quadrature) -> dict[str, xr.Variable]:
    return {
        "subset": text_variable("subset", _SUBSETS, "records over which partials are compared"),
        "shallow": variable("shallow", _SHALLOW_DEPTHS, "km", "depth of a shallow scatterer"),
        "shallow_position": variable(
            "axis", np.ravel(sphere.geographic(shallow.points)), "degree", "latitude, longitude"
        ),
        "shallow_products": variable(("subset", "voxel", "shallow"), cosines.products, "1", "products of partials"),
        "voxel_squares": variable(("subset", "voxel"), cosines.first, "1", "squares of the voxels' partials"),
        "shallow_squares": variable(("subset", "shallow"), cosines.second, "1", "squares of the shallow partials"),
    }


def equations_dataset(
    reference: RadialModel,
    start: RadialModel,
    data: WaveformData,
    setup: WaveformSetup,
    seed: int | None,
    part: int = 0,
    threads: int = 1,
) -> xr.Dataset:
    """The sums over one of `setup.batches` parts of the records, linearised about the model `start`.

    With a `seed`, they come with all that the appraisal needs; without, as one group of all records.
    """
    if data.warning:
        return xr.Dataset(attrs={"warning": data.warning})
    try:
        refuse_large_grid(data.basis.size, MOST_VOXELS_OF_KONISHI)
    except ValueError as error:
        raise InputError(f"waveform inversion with the solver cg or damped: {error}") from None
    survey, windows, size = survey_of(data), data.windows, data.basis.size
    partials = Partials(survey, windows, threads)
    change = 0 * windows.synthetic if start is reference else partials.toroidal(start) - partials.toroidal(reference)
    fit, unshifted = windows.fit(data.statics, change), windows.fit(False, change)
    groupings = {"event": np.zeros(len(survey), int)} if seed is None else _groupings(survey, size, seed)
    names = [name for name, group in groupings.items() for _ in range(group.max() + 1)] + ["no statics"]
    groups = np.stack([group + names.index(name) for name, group in groupings.items()], axis=1)
    sums, (shown, subsets) = NormalEquations.zeros(len(names), size), example_event(survey)
    shallow, cosines = _shallow_points(start, survey, subsets[0]), Cosines(subsets, size, len(_SHALLOW_DEPTHS))
    example = np.zeros((len(shown), size, len(windows.lag)), np.float32)
    quadrature = voxel_quadrature(start, data.voxels, data.edges, windows.band[0], setup.quadrature)
    for batch in progress(partials.batches(start, quadrature, setup.batches)[part :: setup.batches], "Partials"):
        upper = partials.cells(start, shallow, batch)
        for records, cells in partials.cells(start, quadrature, batch):
            sums.add(fit, records, cells, groups[records])
            if seed is not None:
                sums.add(unshifted, records, cells, np.full((len(records), 1), len(names) - 1))
                rows = fit.rows(cells, records)
                cosines.add(records, rows, fit.rows(next(upper)[1], records))
                _, places, found = np.intersect1d(shown, records, return_indices=True)
                example[places] = rows[found]
    anomalies = Parameters().anomalies(start, reference, data.edges)[0]
    variables = _sum_variables(sums, names)
    variables["start_dlnvs"] = variable("layer", anomalies, "percent", "starting model against the reference model")
    if seed is not None:
        variables |= _cosine_variables(cosines, shallow) | {
            "start_change": variable(
                ("record", "sample"), change, data.every["synthetic"].units, "start minus reference"
            ),
            "example_record": variable("example", shown, "1", "index among the selected records"),
            "example_rows": variable(("example", "voxel", "sample"), example, "1/percent", "their weighted partials"),
        }
    return xr.Dataset(variables, attrs={"interval": windows.interval})


def make_equations(
    reference: RadialModel,
    start: RadialModel,
    data: str | Path,
    setup: WaveformSetup,
    seed: int | None,
    part: int,
    output: str | Path,
    threads: int = 1,
) -> None:
    """Write `equations_dataset` for data.nc."""
    equations = equations_dataset(reference, start, WaveformData.read(data), setup, seed, part, threads)
    write_netcdf(equations, output, setup.model_dump(include={*PARTIAL_KEYS}) | {"start": start.name})
