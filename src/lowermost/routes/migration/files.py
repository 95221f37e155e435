"""The layouts of image.nc and gathers.nc."""

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.files.netcdf import rounded, text_variable, variable
from lowermost.routes.migration.imaging import Image, reflection_pattern
from lowermost.routes.migration.layout import GatherLayout
from lowermost.routes.migration.radon import CURVATURES
from lowermost.routes.migration.settings import MigrationSetup
from lowermost.routes.migration.statistics import Errors, Reflector

_BITS = 12  # of the stored gathers, which are only drawn
_TRACE, _GATHER = ("point", "height"), ("point", "angle", "height")
# Per field of a Reflector: its name in files, its factor, units and meaning.
_REFLECTOR = (
    ("height", 1, "km", "height above the CMB"),
    ("height_error", 1, "km", "standard error of the height"),
    ("contrast", 100, "percent", "step of Vs downward"),
    ("contrast_error", 100, "percent", "standard error of the step"),
    ("p_value", 1, "1", "chance that noise makes so clear a peak among the heights searched"),
)


def _places(latitude: FloatArray, longitude: FloatArray, heights: FloatArray) -> dict[str, xr.Variable]:
    return {
        "latitude": variable("point", latitude, "degrees_north", "geographic latitude"),
        "longitude": variable("point", longitude, "degrees_east", "longitude"),
        "height": variable("height", heights, "km", "height above the CMB"),
    }


def _reflectors(
    prefix: str, dim: str, rows: list[Reflector], what: str, setup: MigrationSetup
) -> dict[str, xr.Variable]:
    columns = np.array(rows, float).reshape(-1, len(_REFLECTOR)).T
    table = {
        f"{prefix}_{name}": variable(dim, factor * values, units, f"{what}: {meaning}")
        for values, (name, factor, units, meaning) in zip(columns, _REFLECTOR, strict=True)
    }
    clear = table[f"{prefix}_p_value"].values < 1 - setup.confidence
    strong = np.abs(table[f"{prefix}_contrast"].values) >= setup.min_contrast
    return table | {
        f"{prefix}_significant": variable(dim, clear & strong, "1", f"{what}: it stands out from the noise")
    }


def image_dataset(
    latitude: FloatArray,
    longitude: FloatArray,
    heights: FloatArray,
    trace: FloatArray,
    errors: Errors,
    fold: FloatArray,
    picks: list[list[Reflector]],
    setup: MigrationSetup,
) -> xr.Dataset:
    """Image traces (point, height) as fractions, with their errors, fold and reflectors, as image.nc holds them."""
    searched = (heights >= setup.search[0]) & (heights <= setup.search[1])
    half_width = errors.half_width(setup.confidence)
    status = np.select(
        [np.isfinite(values[:, searched]).any(axis=1) for values in (half_width, trace)],
        ["imaged", "too few events for a band"],
        "too few records",
    )
    missing = Reflector(*5 * [np.nan])
    strongest = [next((pick for pick in found if pick.contrast > 0), missing) for found in picks]
    band = (
        f"{setup.confidence:.0%} band from the scatter of events and the error of the mantle; infinite for a lone event"
    )
    traces = {
        "reflectivity": (trace, "step of Vs, positive where it increases downward; NaN where the fold is too low"),
        "lower": (trace - half_width, f"lower edge of the {band}"),
        "upper": (trace + half_width, f"upper edge of the {band}"),
        "sigma": (errors.sigma, "standard error of the reflectivity"),
    }
    return xr.Dataset(
        {
            **{name: variable(_TRACE, 100 * values, "percent", text) for name, (values, text) in traces.items()},
            "freedom": variable(_TRACE, errors.freedom, "1", "degrees of freedom of sigma"),
            "fold": variable("point", fold[:, searched].mean(axis=1), "1", "mean fold of the heights searched"),
            "fold_by_height": variable(_TRACE, fold, "1", "records that count, weighted by the aperture"),
            "status": text_variable("point", status, "whether the heights searched have an image"),
            **_reflectors("reflector", "point", strongest, "strongest positive reflector", setup),
            "pick_point": variable(
                "pick", np.repeat(np.arange(len(picks)), list(map(len, picks))), "1", "index of the point"
            ),
            **_reflectors("pick", "pick", [pick for found in picks for pick in found], "reflector", setup),
        },
        coords=_places(latitude, longitude, heights),
        attrs={"phase": setup.phase, "spacing": setup.spacing},
    )


def gathers_dataset(
    latitude: FloatArray, longitude: FloatArray, layout: GatherLayout, image: Image, setup: MigrationSetup
) -> xr.Dataset:
    """Common-image-point gathers, summed over azimuth."""
    pattern = reflection_pattern(layout, layout.angles, setup.density_ratio)
    return xr.Dataset(
        {
            "gather": variable(
                _GATHER, rounded(image.gather, _BITS), "1", "reflection coefficient; NaN where no ray goes"
            ),
            "gather_before_radon": variable(
                _GATHER, rounded(image.gather_before, _BITS), "1", "the same, with the multiples in it"
            ),
            "illumination": variable(_GATHER, image.illumination, "km-2", "weight of each cell in the image"),
            "radon": variable(
                ("point", "curvature", "height"),
                rounded(image.radon, _BITS),
                "1",
                "parabolic Radon model of the gather",
            ),
            "pattern": variable("angle", pattern, "1", "linearised reflection coefficient per unit step of ln Vs"),
        },
        coords={
            **_places(latitude, longitude, layout.heights),
            "angle": variable("angle", layout.angles, "degree", "opening angle between the two legs"),
            "curvature": variable(
                "curvature", CURVATURES[: image.radon.shape[1]], "km degree-2", "curvature of an event"
            ),
        },
        attrs={"phase": setup.phase},
    )
