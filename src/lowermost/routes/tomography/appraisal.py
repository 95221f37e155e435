"""tomography/<name>/appraisal.nc: the shared appraisal, with the ray sampling and an example of each kernel."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from lowermost.files.netcdf import read_netcdf, variable, write_netcdf
from lowermost.inverse.choice import Inversion
from lowermost.model.bases.blocks import Blocks
from lowermost.model.bases.grid import grid_for
from lowermost.routes.common.appraisal import appraise
from lowermost.routes.tomography.data import TimeFiles, Times, load_times
from lowermost.routes.tomography.kernels.sampling import hits_and_crossings
from lowermost.routes.tomography.methods import method_of
from lowermost.routes.tomography.paths import paths_of
from lowermost.routes.tomography.settings import TomographySetup


def _sampling(times: Times, inversion: Inversion) -> dict[str, xr.Variable]:
    grid, cap = grid_for(inversion.basis), inversion.basis.lateral.cap
    blocks = Blocks(5.0 if cap is None else float(np.clip(cap.radius / 12, 0.5, 5)))
    paths = paths_of(times.picks.isel(pick=times.used))
    counts = hits_and_crossings(times.rays, paths, blocks, inversion.basis.radial.knots[-1])
    cell = blocks.locate(grid.points).reshape(grid.inside.shape)
    hits, crossings = (np.where(grid.inside, values[cell], np.nan) for values in counts)
    surface, size = ("latitude", "longitude"), f"{blocks.spacing:.2g}°"
    return {
        "hits": variable(surface, hits, "1", f"paths per {size} block"),
        "crossings": variable(surface, crossings, "1", f"crossing pairs of paths per {size} block"),
    }


def write_appraisal(
    files: TimeFiles,
    setup: TomographySetup,
    results: tuple[str | Path, str | Path],
    posterior: Sequence[str],
    compare: Sequence[str],
    seed: int,
    output: str | Path,
) -> None:
    """Appraise a model at its own damping. `results` holds its model.nc and examples.nc, `posterior` its own."""
    times, (model, examples) = load_times(files, setup), map(read_netcdf, results)
    whole = xr.Dataset(attrs={"warning": model.attrs.get("warning", "")})
    if len(times.used):
        inversion = method_of(setup).inversion(times, model, posterior)
        shared = appraise(inversion, model, setup.appraisal, times.rays.model, compare, seed)
        whole = shared.assign(_sampling(times, inversion) | dict(examples.variables))
    write_netcdf(whole, output, setup.model_dump(mode="json") | {"seed": seed})
