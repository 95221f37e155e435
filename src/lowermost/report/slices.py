"""Depth slices and great-circle sections of anything on the grid of a model.nc."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import map_coordinates

from lowermost.arrays import FloatArray
from lowermost.earth import sphere
from lowermost.earth.mantle_files import from_result
from lowermost.report.maps import GEOGRAPHIC, map_axes
from lowermost.report.style import SEQUENTIAL, VELOCITY, new_figure

FADING = "Colours fade to grey where an anomaly is within its error."
QUANTITIES = {"dlnvs": "dlnVs", "dlnvsh": "dlnVsh", "dlnvsv": "dlnVsv", "dlnvp": "dlnVp", "dlnq": "dlnQ"}
_GREY, _FAINTEST = 0.8, 0.25
_PIXELS = 400  # across a map, at most
_DOTS = 160  # per inch of a panel, of which its map fills four fifths or less


@dataclass(frozen=True, eq=False)
class Scale:
    """A colour scale. Panels that share one share a colour bar."""

    colours: Colormap
    low: float
    high: float
    label: str

    @classmethod
    def anomaly(cls, *arrays: FloatArray, label: str = "dlnVs (%)", colours: Colormap = VELOCITY) -> "Scale":
        """Symmetric about 0, and wide enough for all but the extremes of each array."""
        limit = max(map(_nearly_largest, arrays))
        return cls(colours, -limit, limit, label)

    @classmethod
    def size(cls, *arrays: FloatArray, label: str, colours: Colormap = SEQUENTIAL) -> "Scale":
        """From 0 up."""
        return cls(colours, 0.0, max(map(_nearly_largest, arrays)), label)

    def paint(self, values: FloatArray, fade: FloatArray | None = None) -> FloatArray:
        """Colours of values: clear where they are NaN, and grey where `fade` is 0."""
        image = self.colours(Normalize(self.low, self.high)(np.nan_to_num(values)))
        if fade is not None:
            strength = _FAINTEST + (1 - _FAINTEST) * np.nan_to_num(fade)[..., None]
            image[..., :3] = _GREY + strength * (image[..., :3] - _GREY)
        image[..., 3] = np.isfinite(values)
        return np.asarray(np.round(255 * image), np.uint8)

    def bar(self, figure: Figure, axes: Any) -> None:
        """Add the colour bar below one axes or several."""
        count = min(np.size(axes), 2)
        mappable = ScalarMappable(Normalize(self.low, self.high), self.colours)
        style: dict[str, Any] = {"shrink": 0.8 / count, "aspect": 30, "pad": 0.03}
        style["extend"] = "both" if self.low < 0 else "max"
        figure.colorbar(mappable, ax=axes, location="bottom", label=self.label, ticks=MaxNLocator(3), **style)


def _nearly_largest(values: FloatArray) -> float:
    sizes = np.abs(values[np.isfinite(values)])
    sizes = sizes[sizes > 0.01 * sizes.max(initial=0)]
    return float(f"{np.quantile(sizes, 0.995):.2g}") if len(sizes) else 1e-3


@dataclass(frozen=True, eq=False)
class Panel:
    """A map: `values` (latitude, longitude), in full colour where `fade` is 1."""

    title: str
    values: FloatArray
    scale: Scale
    fade: FloatArray | None = None


def beyond_error(values: FloatArray, error: FloatArray) -> FloatArray:
    """0 where an anomaly is within its error, rising to 1 at twice its error. An exact value has 1."""
    return np.where(error == 0, 1.0, np.nan_to_num(np.clip(np.abs(values) / np.maximum(error, 1e-30) - 1, 0, 1)))


def fading(model: xr.Dataset) -> FloatArray:
    """`beyond_error` for a model's dlnVs. A model without errors fades where it is not resolved."""
    if "error" in model and np.isfinite(model.error.values).any():
        return beyond_error(model.dlnvs.values, model.error.values)
    return np.asarray(np.clip(2 * model.resolution.values / model.attrs["resolved_above"] - 1, 0, 1))


def basal(model: xr.Dataset, values: FloatArray) -> FloatArray:
    """The mean of (depth, latitude, longitude) over the model's thickness."""
    return np.asarray(np.average(values, axis=0, weights=(model.depth_bottom - model.depth_top).values))


def level_name(model: xr.Dataset, level: int) -> str:
    """The depth of a node, or the depths of a layer."""
    if model.attrs["radial"] == "layers":
        return f"{float(model.depth_top[level]):.0f}–{float(model.depth_bottom[level]):.0f} km"
    return f"{float(model.depth[level]):.0f} km"


def is_global(model: xr.Dataset) -> bool:
    """Whether the model's basis covers the globe."""
    return bool(np.ptp(model.latitude.values) > 179 and np.isfinite(model.dlnvs.values[0]).all())


@lru_cache(maxsize=4)
def _pixels(projection: Any, extent: tuple[float, ...], room: tuple[float, float]) -> tuple[FloatArray, FloatArray]:
    """Latitude and longitude at the middle of each pixel; NaN off the globe. `room` is the panel's size in inches."""
    left, right, bottom, top = extent
    tall = (top - bottom) / (right - left)
    columns = min(_PIXELS, round(_DOTS * min(room[0], room[1] / tall)))
    rows = round(columns * tall)
    x, y = np.meshgrid(np.linspace(left, right, 2 * columns + 1)[1::2], np.linspace(bottom, top, 2 * rows + 1)[1::2])
    longitude, latitude, _ = np.moveaxis(GEOGRAPHIC.transform_points(projection, x, y), -1, 0)
    on_globe = np.isfinite(latitude) & np.isfinite(longitude)
    return np.where(on_globe, latitude, np.nan), np.where(on_globe, longitude, np.nan)


def _sampled(model: xr.Dataset, values: FloatArray, latitude: FloatArray, longitude: FloatArray) -> FloatArray:
    """Linear between the nodes that have a value, out to halfway to those that have none."""
    south, west = float(model.latitude[0]), float(model.longitude[0])
    step = float(model.longitude[1]) - west
    if values.shape[1] * step > 359.9:
        values = np.hstack([values, values[:, :1]])
    places = np.nan_to_num([(latitude - south) / step, (longitude - west) % 360 / step], nan=-9)
    total, weight = (
        map_coordinates(part, places, order=1) for part in (np.nan_to_num(values * 1.0), 1.0 * np.isfinite(values))
    )
    return np.asarray(total / np.where(weight >= 0.5, weight, np.nan))


def _room(figure: Figure, axes: Any) -> tuple[float, float]:
    """The width and the height in inches of the cells of the grid that an axes has."""
    place = axes.get_subplotspec()
    grid = place.get_gridspec()
    widths, heights = np.array(grid.get_width_ratios()), np.array(grid.get_height_ratios())
    shares = widths[place.colspan].sum() / widths.sum(), heights[place.rowspan].sum() / heights.sum()
    return float(figure.get_figwidth() * shares[0]), float(figure.get_figheight() * shares[1])


def draw_map(figure: Figure, place: Any, model: xr.Dataset, panel: Panel) -> Any:
    """Draw a panel at `place` (a subplot specification), over the area of the model, and return its axes."""
    if is_global(model):
        axes = map_axes(figure, place)
    else:
        rows, columns = np.nonzero(np.isfinite(model.dlnvs.values[0]))
        axes = map_axes(figure, place, model.latitude.values[rows], model.longitude.values[columns])
    extent = (*axes.get_xlim(), *axes.get_ylim())
    pixels = _pixels(axes.projection, extent, _room(figure, axes))
    fade = None if panel.fade is None else _sampled(model, panel.fade, *pixels)
    image = panel.scale.paint(_sampled(model, panel.values, *pixels), fade)
    axes.imshow(image, extent=extent, origin="lower", transform=axes.projection, interpolation="none")
    axes.set_title(panel.title)
    return axes


def map_height(model: xr.Dataset, width: float) -> float:
    """Inches for a row of maps `width` inches wide, with their titles."""
    return 0.3 + width * (0.52 if is_global(model) else 0.85)


def map_grid(model: xr.Dataset, panels: Sequence[Panel], columns: int | None = None) -> Figure:
    """A figure of maps, row by row. Its first axes are those of the panels."""
    columns = columns or (
        len(panels) if len(panels) < 4 else 2 if is_global(model) else 3 if len(panels) in (5, 6) else 4
    )
    rows, width = -(-len(panels) // columns), min(9 / columns, 7.5 if is_global(model) else 4.5)
    figure = new_figure(width * columns, rows * map_height(model, width) + 0.7)
    grid = figure.add_gridspec(rows, columns)
    drawn = [draw_map(figure, grid[divmod(k, columns)], model, panel) for k, panel in enumerate(panels)]
    for scale in dict.fromkeys(panel.scale for panel in panels):
        scale.bar(figure, [axes for axes, panel in zip(drawn, panels, strict=True) if panel.scale is scale])
    return figure


def track(start: FloatArray, end: FloatArray) -> FloatArray:
    """Unit vectors along the great circle between two."""
    return sphere.along(start, end, np.linspace(0, sphere.distance(start, end), 241))


def track_through(model: xr.Dataset, centre: FloatArray, bearing: float) -> FloatArray:
    """A track through a place, as far to either side as the model reaches, but 60° at most."""
    points = sphere.travel(centre, bearing, np.linspace(-60, 60, 481))
    inside = points[np.isfinite(from_result(model).dlnvs(points, float(model.depth[0]), np.nan))]
    return track(inside[0], inside[-1]) if len(inside) > 1 else track(points[220], points[260])


def draw_section(axes: Any, model: xr.Dataset, points: FloatArray, panel: Panel) -> None:
    """Draw a panel of (depth, latitude, longitude) beneath a track."""
    top, bottom = float(model.depth_top.min()), float(model.depth_bottom.max())
    depth = np.linspace(bottom, top, 161)[1::2, None]

    def beneath(values: FloatArray) -> FloatArray:
        return from_result(model.assign(dlnvs=(model.dlnvs.dims, values))).dlnvs(points, depth, np.nan)

    image = panel.scale.paint(beneath(panel.values), None if panel.fade is None else beneath(panel.fade))
    extent = 0, float(sphere.distance(points[0], points[-1])), 0, bottom - top
    axes.imshow(image, extent=extent, origin="lower", aspect="auto", interpolation="none")
    axes.set(title=panel.title, xlabel="Distance along the section (°)", ylabel="Height (km)")


def draw_interface(axes: Any, model: xr.Dataset, points: FloatArray) -> None:
    """Draw a model's interfaces and basal layer beneath a track, where significant, with two errors to either side."""
    for level in ("reflector_height", "lower_reflector_height", "ulvz_thickness"):
        if level in model:
            names = level, f"{level}_error", f"{level.rpartition('_')[0]}_significant"
            height, error, share = (_sampled(model, model[name].values, *sphere.geographic(points)) for name in names)
            along, height = sphere.distance(points[0], points), np.where(share >= 0.5, height, np.nan)
            axes.plot(along, height, "k", linewidth=1.2, scaley=False)
            axes.plot(along, height[:, None] + np.outer(error, [-2, 2]), "k:", linewidth=0.7, scaley=False)
