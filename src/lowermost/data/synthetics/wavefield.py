"""wavefield/<band>.nc: the stored DSM solve of a radial model."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from lowermost.arrays import ComplexArray, IndexArray
from lowermost.data.records.conditioning import prefilter_corners
from lowermost.data.synthetics.settings import SyntheticsSettings
from lowermost.dsm.solver.blocks import PARTS
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.spectrum import Frequencies
from lowermost.dsm.solver.wavefield import DEPTHS, Key, Wavefield, solve_levels
from lowermost.earth.radial import RadialModel
from lowermost.files.netcdf import open_netcdf, rounded, variable, write_netcdf
from lowermost.progress import progress

_BITS = 18  # of the stored field. With 15, a source at 10 km is off by 1% at 95°


def make_wavefield(
    model: RadialModel, settings: SyntheticsSettings, band: int, output: str | Path, threads: int = 1
) -> None:
    """Solve one of the frequency bands, and write its pieces end to end, with an index."""
    period, length = settings.extent
    frequencies = Frequencies.covering(prefilter_corners((period, np.inf))[3], length, settings.wraparound)
    solved = solve_levels(Discretisation(model, settings.refinement), frequencies, band, settings.bands, threads)
    pieces = {key: piece for block in progress(solved, "Solving") for key, piece in block.items()}
    keys = np.array([(block, PARTS.index(part), level) for block, part, level in pieces], int).reshape(-1, 3)
    shapes = np.array([piece.shape for piece in pieces.values()], int).reshape(-1, 4)
    field, start = np.empty(shapes.prod(axis=1).sum(), np.complex64), 0
    for key in list(pieces):  # one at a time, so that the field is never in memory twice
        piece = rounded(pieces.pop(key).ravel().view(np.float32), _BITS).view(np.complex64)
        field[start : start + len(piece)], start = piece, start + len(piece)
    dataset = xr.Dataset(
        {
            "field": variable(
                "value", field.view(np.float32), "1/(GPa km)", "real and imaginary parts, piece by piece"
            ),
            "key": variable(("piece", "index"), keys, "1", "block of frequencies, toroidal or spheroidal, level"),
            "shape": variable(("piece", "axis"), shapes, "1", "frequencies, unknowns, load cases, angular orders"),
        },
        {"level": variable("level", DEPTHS, "km", "depth of the level")},
        {"period": frequencies.period, "count": frequencies.count, "wraparound": frequencies.wraparound},
    )
    write_netcdf(dataset.assign_attrs(refinement=settings.refinement), output, settings.model_dump())


@contextmanager
def open_wavefield(model: RadialModel, bands: Sequence[str | Path]) -> Iterator[Wavefield]:
    """The solve of `model` that is stored in the files `bands`. Pieces are read when they are needed."""
    with ExitStack() as stack:
        index: dict[Key, tuple[xr.Variable, slice, IndexArray]] = {}
        for path in bands:
            band = stack.enter_context(open_netcdf(path))
            shapes = band["shape"].values
            ends = 2 * np.cumsum(shapes.prod(axis=1))
            for (block, part, level), shape, end in zip(band["key"].values, shapes, ends, strict=True):
                index[block, PARTS[part], level] = band.variables["field"], slice(end - 2 * shape.prod(), end), shape

        def fetch(key: Key) -> ComplexArray:
            field, span, shape = index[key]
            return np.asarray(field[span].values).view(np.complex64).reshape(shape)

        frequencies = Frequencies(
            float(band.attrs["period"]), int(band.attrs["count"]), float(band.attrs["wraparound"])
        )
        yield Wavefield(Discretisation(model, float(band.attrs["refinement"])), frequencies, fetch)
