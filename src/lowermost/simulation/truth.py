"""truth.nc and mantle.nc: the simulated Earth, and what the study is told of its mantle."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.earth import sphere
from lowermost.earth.mantle import MantleModel
from lowermost.earth.radial import CHANGEABLE
from lowermost.files.netcdf import text_variable, variable
from lowermost.simulation.earth import KnownEarth
from lowermost.simulation.instruments import Instrument
from lowermost.simulation.mantle import VP_PER_VS

_HEIGHTS = np.arange(600.0, -1, -10)  # km
_VOLUME = ("depth", "latitude", "longitude")


def _axes(depth: FloatArray, latitude: FloatArray, longitude: FloatArray) -> dict[str, xr.Variable]:
    return {
        "depth": variable("depth", depth, "km", "depth"),
        "latitude": variable("latitude", latitude, "degrees_north", "geographic latitude"),
        "longitude": variable("longitude", longitude, "degrees_east", "longitude"),
    }


def mantle_dataset(model: MantleModel) -> xr.Dataset:
    """Return a global `model` as a file of `corrections.mantle` holds it."""
    dlnvs = variable(_VOLUME, model.values[..., :-1], "percent", "shear velocity anomaly")
    return xr.Dataset({"dlnvs": dlnvs}, _axes(model.depth, model.latitude, model.longitude[:-1]))


def truth_dataset(earth: KnownEarth, mantle: MantleModel | None, instruments: Sequence[Instrument]) -> xr.Dataset:
    """Return the lowest 600 km of an Earth beneath a `mantle`, and its faulty stations."""
    latitude, longitude = np.arange(-90.0, 91), np.arange(-180.0, 181)
    points, radii = sphere.unit_vectors(latitude[:, None], longitude), earth.reference.cmb + _HEIGHTS
    depth, faulty = earth.reference.radius - radii, [item for item in instruments if item.fault]
    above = mantle.dlnvs(points, depth[:, None, None]) if mantle else 0.0
    changes = {
        f"dln{name}": variable(
            _VOLUME,
            (earth.change(name, points, radii) + {"vp": VP_PER_VS, "q": 0}.get(name, 1) * above).astype(np.float32),
            "percent",
            f"change of {name.capitalize()} from the reference model",
        )
        for name in (CHANGEABLE if earth.others or earth.uniform else ["vs"])
    }
    height = earth.reflector_height(points).astype(np.float32)
    if earth.lens:
        changes["lower_reflector_height"] = variable(
            _VOLUME[1:], np.full_like(height, earth.lens.height), "km", "height above the CMB"
        )
    if earth.ulvz:
        thickness = (earth.ulvz.thickness * earth.has_ulvz(points)).astype(np.float32)
        changes["ulvz_thickness"] = variable(_VOLUME[1:], thickness, "km", "thickness of the basal layer")
        changes["ulvz_thickness"].attrs |= {"dlnvs": earth.ulvz.dlnvs, "dlnrho": earth.ulvz.dlnrho}
    return xr.Dataset(
        {
            **changes,
            "reflector_height": variable(_VOLUME[1:], height, "km", "height above the CMB"),
            "faulty_station": text_variable("faulty", [item.station.code for item in faulty], "NET.STA"),
            "fault": text_variable("faulty", [item.fault for item in faulty], "what is wrong with the station"),
        },
        _axes(depth, latitude, longitude),
    )
