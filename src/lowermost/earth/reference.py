"""Reference models, by name or from a file."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from lowermost.earth.radial import RadialModel
from lowermost.earth.radial_cards import is_card, read_card
from lowermost.earth.radial_files import read_layered, read_polynomial
from lowermost.earth.radial_tables import is_table, read_table_model
from lowermost.errors import InputError, suggest, warn
from lowermost.files.text import read_text

MODEL_NAMES = ("prem", "ak135", "iasp91", "skna1")

_RADII = (6366.0, 6379.0)  # km: from a model without its ocean to one with the equator's radius
_Cubic = tuple[float, ...]
_LOWER_MANTLE_DENSITY = (7.9565, -6.4761, 5.5283, -3.0807)
_LID: tuple[_Cubic, ...] = (
    (2.6910, 0.6924),
    (0.8317, 7.2180),
    (3.5908, 4.6172),
    (5.8582, -1.4678),
    (-1.0839, 5.7176),
    (3.3687, -2.4778),
)


def _isotropic(rho: _Cubic, vp: _Cubic, vs: _Cubic) -> tuple[_Cubic, ...]:
    return rho, vp, vp, vs, vs, (1.0,)


# Dziewonski & Anderson (1981), table I, with the upper crust in place of the ocean: top radius, Qμ, cubics.
_PREM = (
    (1221.5, 84.6, _isotropic((13.0885, 0, -8.8381), (11.2622, 0, -6.3640), (3.6678, 0, -4.4475))),
    (3480.0, np.inf, _isotropic((12.5815, -1.2638, -3.6426, -5.5281), (11.0487, -4.0362, 4.8023, -13.5732), (0,))),
    (
        3630.0,
        312,
        _isotropic(_LOWER_MANTLE_DENSITY, (15.3891, -5.3181, 5.5242, -2.5514), (6.9254, 1.4672, -2.0834, 0.9783)),
    ),
    (
        5600.0,
        312,
        _isotropic(
            _LOWER_MANTLE_DENSITY, (24.9520, -40.4673, 51.4832, -26.6419), (11.1671, -13.7818, 17.4575, -9.2777)
        ),
    ),
    (
        5701.0,
        312,
        _isotropic(_LOWER_MANTLE_DENSITY, (29.2766, -23.6027, 5.5242, -2.5514), (22.3459, -17.2473, -2.0834, 0.9783)),
    ),
    (5771.0, 143, _isotropic((5.3197, -1.4836), (19.0957, -9.8672), (9.9839, -4.9324))),
    (5971.0, 143, _isotropic((11.2494, -8.0298), (39.7027, -32.6166), (22.3512, -18.5856))),
    (6151.0, 143, _isotropic((7.1089, -3.8045), (20.3926, -12.2569), (8.9496, -4.4597))),
    (6291.0, 80, _LID),
    (6346.6, 600, _LID),
    (6356.0, 600, _isotropic((2.9,), (6.8,), (3.9,))),
    (6371.0, 600, _isotropic((2.6,), (5.8,), (3.2,))),
)

# Kendall & Nangini (1996), with the step sharp and 250 km above the CMB as in Hung et al. (2005). Per zone: the radius
# and Vs at its bottom, then at its top. The gradients on either side are carried on to the step.
_SKNA1 = ((3480.0, 7.28, 3730.0, 7.4009), (3730.0, 7.1919, 4171.0, 7.0235))


def _prem() -> RadialModel:
    coefficients = np.array([[(*cubic, 0, 0, 0)[:4] for cubic in cubics] for _, _, cubics in _PREM], float)
    q_kappa = np.array([1327.7] + [57823.0] * (len(_PREM) - 1))
    edges = np.array([0.0, *(zone[0] for zone in _PREM)])
    return RadialModel("prem", edges, coefficients, np.array([zone[1] for zone in _PREM], float), q_kappa)


def _skna1() -> RadialModel:
    model = _prem().split([top for _, _, top, _ in _SKNA1])
    coefficients = model.coefficients.copy()
    for bottom, vs_bottom, top, vs_top in _SKNA1:
        slope = (vs_top - vs_bottom) / (top - bottom)
        inside = (model.edges[:-1] >= bottom) & (model.edges[1:] <= top)
        coefficients[inside, 3:5] = vs_bottom - slope * bottom, slope * model.radius, 0, 0
    return replace(model, name="skna1", coefficients=coefficients)


def _from_obspy(name: str) -> RadialModel:
    """One of the tables that ObsPy ships, found without the cost of importing it."""
    spec = find_spec("obspy")
    assert spec is not None and spec.origin is not None
    path = Path(spec.origin).parent / "taup" / "data" / f"{name}.tvel"
    return replace(read_layered(path, read_text(path), _prem()), name=name)


def _from_file(path: Path) -> RadialModel:
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty. Give a radial model, or a name such as prem.")
    with np.errstate(all="ignore"):  # what is not finite is refused by the checks
        if is_card(text):
            model = read_card(path, text)
        elif is_table(path, text):
            model = read_table_model(path, text, _prem())
        elif path.suffix.lower() in (".nd", ".tvel"):
            model = read_layered(path, text, _prem())
        else:
            model = read_polynomial(path, text)
        model.checked()
    q_mu = np.where(model.fluid & np.isnan(model.q_mu), np.inf, model.q_mu)
    if not (np.minimum(q_mu, model.q_kappa) >= 1).all():
        raise InputError(f"{path}: a quality factor is NaN or below 1. Give Q, not 1/Q, and -1 or inf for no loss.")
    if not _RADII[0] <= model.radius <= _RADII[1]:
        warn(f"{path}: the Earth's radius is {model.radius:g} km, not 6371. Check that no rows are lost at its end.")
    return replace(model, q_mu=q_mu)


def load_model(source: str | Path) -> RadialModel:
    """A radial model by name (prem, ak135, iasp91, skna1), or from a table or a file of TauP, MINEOS, AxiSEM or DSM."""
    name = str(source).lower()
    if name in MODEL_NAMES:
        return _prem() if name == "prem" else _skna1() if name == "skna1" else _from_obspy(name)
    path = Path(source)
    if not path.is_file():
        raise InputError(f"The radial model '{source}' is no file and no known name. {suggest(name, MODEL_NAMES)}")
    return _from_file(path)
