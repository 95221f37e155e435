"""waveform_inversion/<name>/full_equations/<part>.nc: the whitened partials of the records for the voxels.

They are per percent of the starting model, and are stored as the tiles of `compression`.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray, IndexArray
from lowermost.files.netcdf import open_netcdf, rounded, variable, write_netcdf
from lowermost.inverse.operators import Tiles, consecutive
from lowermost.progress import progress
from lowermost.routes.waveform.bayesian.calibration import Linearisation
from lowermost.routes.waveform.bayesian.calibration_file import CalibratedData
from lowermost.routes.waveform.bayesian.compression import TILE, likely_models, neighbourhoods, tiles
from lowermost.routes.waveform.partials import Partials
from lowermost.routes.waveform.record.linearisation import Linearised
from lowermost.routes.waveform.start import survey_of

_BATCH_BYTES, _MOST_RECORDS = 1e9, 1500  # of the partials of one batch, before they are compressed
_MOST_SOURCES = 16  # in one batch
_BITS = 9  # of the stored tiles, which are then good to a thousandth
_DENSITY = 0.85  # on the integration points, which then err by about as much as the compression does


class Equations(NamedTuple):
    """The partials `weights` @ `patterns` (row, parameter × cell) of the `records`' whitened rows, in order."""

    records: IndexArray
    weights: Tiles
    patterns: FloatArray

    def variables(self) -> dict[str, xr.Variable]:
        """What a file holds of them."""
        blocks = self.weights.blocks
        return {
            "tile_record": variable("tile_record", self.records, "1", "index among the selected records"),
            "tile_shape": variable(("tile", "axis"), [own.shape for own in blocks], "1", "rows and patterns of a tile"),
            "weights": variable("weight", np.concatenate([own.ravel() for own in blocks]), "1", "U, tile by tile"),
            "patterns": variable(("pattern", "cell"), self.patterns, "1/percent", "V of all tiles"),
        }

    @classmethod
    def read(cls, parts: Sequence[str | Path]) -> "Equations":
        """From the files of all parts."""
        records, blocks, patterns = [], list[FloatArray](), []
        for path in parts:
            with open_netcdf(path) as stored:
                if "patterns" in stored:  # there may be more parts than batches
                    shapes, weights = stored["tile_shape"].values, stored["weights"].values
                    places = consecutive(shapes.prod(axis=1))
                    blocks += [weights[place].reshape(shape) for place, shape in zip(places, shapes, strict=True)]
                    records.append(stored["tile_record"].values)
                    patterns.append(stored["patterns"].values)
        return cls(np.concatenate(records), Tiles(blocks), np.concatenate(patterns) if patterns[1:] else patterns[0])


def _batches(given: CalibratedData, own: IndexArray, least: int) -> Iterator[IndexArray]:
    """Compact groups of the records `own`, `least` or more, as indices into `own`."""
    tied = given.tied
    width = len(tied.kept) * (1 if given.parameters.names == ("vs",) and np.max(tied.component) == 0 else 8)
    most = max(min(int(_BATCH_BYTES / (4 * given.cells * width)), _MOST_RECORDS, -(-len(own) // least)), 1)
    waiting = neighbourhoods(tied.ends[own], most)
    while waiting:
        batch = waiting.pop(0)
        if len(np.unique(tied.event[own[batch]])) <= _MOST_SOURCES:
            yield batch
        else:
            waiting += [batch[half] for half in neighbourhoods(tied.ends[own[batch]], -(-len(batch) // 2))]


def equations_of(
    given: CalibratedData, about: Linearisation, quadrature: float, threads: int, part: tuple[int, int] = (0, 1)
) -> Equations | None:
    """The partials of one `part` (its number from 0, and how many there are) of the records; None if it has none.

    `quadrature` multiplies the integration points along each side of a voxel.
    """
    data, tied, layers = given.data, given.tied, len(given.data.edges) - 1
    models, survey = likely_models(data.voxels, len(given.parameters) * layers), survey_of(data)
    records, weights, patterns = [], [], list[FloatArray]()
    for number, profile in enumerate(about.profiles):
        own = np.flatnonzero(about.member == number)
        partials = Partials(survey.take(own), data.windows.take(own), threads, given.parameters.names)
        model = given.parameters.changed(given.start, data.edges, profile)
        points = partials.quadrature(model, data.voxels, data.edges, _DENSITY * quadrature)
        per_start = (1 / (1 + profile / 100)).astype(np.float32).reshape(-1, layers, 1)
        for batch in progress(list(_batches(given, own, part[1]))[part[0] :: part[1]], "Partials"):
            groups = neighbourhoods(tied.ends[own[batch]], TILE)
            batch = batch[np.concatenate(groups)]
            linear = Linearised(tied, about.terms, about.radial, own[batch])
            whitening = given.errors.whitening(linear.sampled(), about.noise, own[batch])
            rows, sampling = whitening.rows, linear.sampling() @ np.swapaxes(whitening.matrix, 1, 2)
            cells = partials.sampled(model, points, batch, sampling).reshape(*rows.shape, -1)
            for some in consecutive([len(group) for group in groups]):
                for basis, found in tiles(cells[some][rows[some]], models):
                    by_level = found.reshape(len(found), len(per_start), layers, data.voxels.size) * per_start
                    weights.append(rounded(basis, _BITS))
                    patterns.append(rounded(np.swapaxes(by_level, 2, 3).reshape(found.shape), _BITS))
            records.append(own[batch])
            del cells
    return Equations(np.concatenate(records), Tiles(weights), np.concatenate(patterns)) if records else None


def make_full_equations(
    given: CalibratedData, quadrature: float, part: tuple[int, int], threads: int, output: str | Path
) -> None:
    """Write one part of the partials, about the calibration's radial model. It is empty if no record is left."""
    found = None if given.data.warning else equations_of(given, given.about, quadrature, threads, part)
    settings = {"quadrature": quadrature, "batches": part[1], "start": given.start.name}
    write_netcdf(xr.Dataset(found.variables() if found else {}), output, settings)
