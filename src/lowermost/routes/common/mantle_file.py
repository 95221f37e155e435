"""The outer mantle in files: its unknowns with their rays, so that no job traces them again, and its estimate."""

import numpy as np
import xarray as xr

from lowermost.earth.sphere import geographic, unit_vectors
from lowermost.files.matrices import matrix_variables, stored_matrix
from lowermost.files.netcdf import text_variable, variable
from lowermost.inverse.posterior import Posterior
from lowermost.model.outer_mantle import MANTLE, OuterMantle

_MANTLE_STEP = 2.0  # degrees between the nodes at which the mantle's error is stored


def stored_mantle_variables(mantle: OuterMantle) -> dict[str, xr.Variable]:
    """What `stored_mantle` reads."""
    return {
        "stored_node_kind": variable("stored_node", mantle.kind, "1", "scale and part of a node of the outer mantle"),
        "stored_node_label": text_variable("stored_node", mantle.labels, "its name"),
        "stored_radii": variable("stored_level", mantle.radii, "km", "radii of the finest mesh"),
        "stored_places": variable(("stored_place", "stored_axis"), mantle.sensed_places, "1", "nodes that rays pass"),
        **matrix_variables("stored_delays", mantle.delays, "s/percent", "delay of each path by each node"),
        **matrix_variables("stored_to_finest", mantle.to_finest, "1", "each node on the finest mesh"),
    }


def stored_mantle(stored: xr.Dataset) -> OuterMantle:
    """The inverse of `stored_mantle_variables`."""
    return OuterMantle(
        stored["stored_node_kind"].values,
        stored["stored_node_label"].values.astype(str),
        stored_matrix(stored, "stored_delays"),
        stored["stored_radii"].values,
        stored["stored_places"].values,
        stored_matrix(stored, "stored_to_finest"),
    )


def mantle_variables(mantle: OuterMantle, posterior: Posterior, surface: float) -> dict[str, xr.Variable]:
    """The estimated error of the mantle correction above the target, on a box around the rays."""
    places = geographic(mantle.sensed_places)
    middle = float(geographic(mantle.sensed_places.sum(axis=0))[1])
    turned = middle + (places[1] - middle + 180) % 360 - 180
    latitude, longitude = (
        _MANTLE_STEP * np.arange(np.floor(x.min() / _MANTLE_STEP), np.ceil(x.max() / _MANTLE_STEP) + 1)
        for x in (places[0], turned)
    )
    points, radii = unit_vectors(latitude[:, None], longitude).reshape(-1, 3), mantle.above.radial.knots[::-1]
    own = posterior.block(MANTLE)[: mantle.block.size, None]  # in a joint problem, the nodes of other data follow
    values = mantle.above.synthesise(mantle.to_finest @ own, points)[:, ::-1, 0]
    axes = "mantle_depth", "mantle_latitude", "mantle_longitude"
    maps = values.T.reshape(len(radii), len(latitude), -1).astype(np.float32)
    return {
        "mantle_dlnvs": variable(axes, maps, "percent", "what the data add to the mantle correction"),
        axes[0]: variable(axes[0], surface - radii, "km", "depth"),
        axes[1]: variable(axes[1], latitude, "degrees_north", "geographic latitude"),
        axes[2]: variable(axes[2], longitude, "degrees_east", "longitude"),
    }
