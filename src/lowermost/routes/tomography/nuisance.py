"""What delays a differential time besides D'': its event, its station, the habits of its measurer, and the mantle."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from lowermost.arrays import FloatArray, Mask
from lowermost.earth.sphere import unit_vectors
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.operators import Operator
from lowermost.model.bases.blocks import Blocks
from lowermost.model.expectations import BIAS, PATCH_SIZE, PATCH_TERM, PATH_TERM
from lowermost.model.gaussian_priors import IndependentPrior
from lowermost.model.outer_mantle import MANTLE
from lowermost.model.unknowns import VELOCITY, Block
from lowermost.routes.common.delay_terms import event_and_station_terms, named_terms
from lowermost.routes.tomography.data import Times

_MOST_TERMS = 4000  # of events, stations, patches and paths together; those with the fewest times go into the noise
_BIAS_WIDTHS, _BIAS_DEPTHS = (20.0, 5.0), np.array([0.0, 200, 450, 700])  # degrees of distance, and km


def time_table(times: Times) -> pd.DataFrame:
    """The times that are used, each with the name of its `data_set`: its pair, and the table that it comes from."""
    names = ["event", "station", "pair", "source", "distance", "event_depth"]
    table = pd.DataFrame({name: times.picks[name].values[times.used] for name in names})
    table["source"] = table["source"].astype(str).str.replace(r", line \d+$", "", regex=True)
    source, station = (
        Blocks(PATCH_SIZE.usual)
        .locate(unit_vectors(*(times.picks[f"{end}_{axis}"].values[times.used] for axis in ("latitude", "longitude"))))
        .astype(str)
        for end in ("event", "station")
    )
    table["patch"], table["path"] = (
        table["event"].astype(str) + " " + station,
        np.char.add(source, np.char.add(" ", station)),
    )
    table["path"] = table["path"].where(table.groupby("path")["event"].transform("nunique") > 1, "")
    return table.assign(data_set=table["pair"].astype(str) + " of " + table["source"])


def _fewest_times(table: pd.DataFrame) -> int:
    """How many times an event or a station must have in a data set to get a term. A lone one is just noise."""
    keys = "event", "station", "patch", "path"
    counts = np.sort(np.concatenate([table.groupby(["data_set", key]).size() for key in keys]))
    return 2 if len(counts) <= _MOST_TERMS else max(int(counts[-_MOST_TERMS - 1]) + 1, 2)


def _smooth_bias(distance: FloatArray, depth: FloatArray) -> FloatArray:
    """Gaussian bumps (time, bump) in distance and depth, whose sum with independent weights has unit variance."""
    along = np.hstack([np.exp(-(((distance[:, None] - np.arange(10, 190, w / 2)) / w) ** 2)) for w in _BIAS_WIDTHS])
    down = np.exp(-(((depth[:, None] - _BIAS_DEPTHS) / 350) ** 2))
    bumps = (along[:, :, None] * down[:, None]).reshape(len(distance), -1)
    bumps /= np.linalg.norm(bumps, axis=1, keepdims=True)
    return np.asarray(bumps[:, bumps.max(axis=0) > 0.02])


def time_data_sets(
    times: Times, kernel: Operator, residuals: FloatArray, mantle: sparse.csr_array
) -> Iterator[tuple[Mask, DataSet, list[Block]]]:
    """For each table and pair: which of the times it holds, its data, and the blocks that belong to it alone.

    `kernel` and `mantle` (time, unknown) are the delays in s that the image and the outer mantle give.
    """
    table = time_table(times)
    fewest = _fewest_times(table)
    for name, own in table.groupby("data_set"):
        rows = (table["data_set"] == name).to_numpy()
        bias = _smooth_bias(*own[["distance", "event_depth"]].to_numpy().T)
        terms = event_and_station_terms(str(name), own["event"].to_numpy(str), own["station"].to_numpy(str), fewest)
        terms += named_terms(f"patches, {name}", own["patch"].to_numpy(str), PATCH_TERM, fewest)
        terms += named_terms(f"paths, {name}", own["path"].to_numpy(str), PATH_TERM, fewest)
        blocks = [block for block, _ in terms]
        blocks.append(Block(f"bias, {name}", bias.shape[1], IndependentPrior.alike(bias.shape[1], BIAS), nuisance=True))
        operators: dict[str, Operator] = {block.name: matrix for block, matrix in terms} | {f"bias, {name}": bias}
        operators |= {MANTLE: mantle[rows], VELOCITY: kernel[rows]}
        events, tags = own["event"].to_numpy(str), {"distance": own["distance"].to_numpy(float)}
        yield rows, DataSet(str(name), residuals[rows], times.sigma[rows], events, operators, tags=tags), blocks
