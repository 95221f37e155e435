"""PREM, written as MINEOS and AxiSEM write it, against its own polynomials."""

from dataclasses import replace

import numpy as np
import pytest
from fuzzing import fuzz
from hypothesis import given, settings
from hypothesis import strategies as st

from lowermost.dsm.solver.spectrum import anelasticity
from lowermost.earth.radial import PARAMETERS
from lowermost.earth.radial_files import format_polynomial
from lowermost.earth.reference import load_model
from lowermost.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::lowermost.errors.InputWarning")

PREM = load_model("prem")
RADII = np.linspace(7, 6364, 400)
ORDER = ("rho", "vpv", "vsv", "q_kappa", "q_mu", "vph", "vsh", "eta")
SI = np.array([1e3, 1e3, 1e3, 1e3, 1, 1, 1e3, 1e3, 1])


def knots(model=PREM, spacing=50):
    """Rows of radius and `ORDER` from the centre up, in km, km/s and g/cm³, with a Q of 0 for no loss."""
    rows = []
    for bottom, top in zip(model.edges[:-1], model.edges[1:], strict=True):
        for radius in np.linspace(bottom, top, 2 + int((top - bottom) / spacing)):
            rows.append(
                [radius, *(model.evaluate(key, radius, "below" if radius == top else "above") for key in ORDER)]
            )
    return np.nan_to_num(np.array(rows), posinf=0)


def deck(rows, flags="1 1.0 1"):
    fluid = np.flatnonzero(rows[:, 3] == 0)
    layout = "{:#8.0f}" + "{:9.2f}" * 3 + "{:9.1f}" * 2 + "{:9.2f}" * 2 + "{:9.5f}"
    lines = [layout.format(*row) for row in rows * SI]
    return "\n".join(["A model", flags, f"{len(rows)} {fluid[0]} {fluid[-1] + 1}", *lines]) + "\n"


def bm(rows, by="radius", units="m", order=range(9), flags="ANELASTIC T\nANISOTROPIC T"):
    rows = rows * (SI if units == "m" else 1)
    if by == "depth":
        rows[:, 0] = rows[:, 0].max() - rows[:, 0]
    names = np.array([by, "rho", "vpv", "vsv", "qka", "qmu", "vph", "vsh", "eta"])[list(order)]
    lines = [" ".join(f"{value:.6f}" for value in row) for row in rows[:, list(order)]]
    lines.insert(3, "#   Discontinuity 1")
    return "\n".join(["# A model", "NAME invented", flags, f"UNITS {units}", "COLUMNS " + " ".join(names), *lines])


def polynomials(quartic=0.0):
    lines = ["A model", "1 1.0 0", f"{len(PREM.q_mu)} 10 20 6371."]
    for zone, cubics in enumerate(PREM.coefficients):
        terms = {key: [*cubic, quartic * (key == "rho")] for key, cubic in zip(PARAMETERS, cubics, strict=True)}
        terms |= {key: [np.nan_to_num(getattr(PREM, key)[zone], posinf=0)] for key in ("q_mu", "q_kappa")}
        lines.append(f"10 {PREM.edges[zone]} {PREM.edges[zone + 1]}")
        lines += ["".join(f"{x:9.5f}" if abs(x) < 80 else f"{x:9.1f}" for x in terms[key]) for key in ORDER]
    return "\n".join(lines)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cards")

    def model_of(text, name="model.txt"):
        (folder / name).write_text(text)
        return load_model(folder / name)

    return model_of


def assert_same(model, other, rel=2e-4):
    assert (model.icb, model.cmb, model.radius) == pytest.approx((other.icb, other.cmb, other.radius))
    for key in (*PARAMETERS, "q_mu", "q_kappa"):
        assert model.evaluate(key, RADII) == pytest.approx(other.evaluate(key, RADII), rel=rel), key


@settings(max_examples=15)
@given(st.integers(-50, 50), st.sampled_from([57823.0, 9999999.0]))
def test_a_deck_comes_back_even_if_its_fields_touch(read, step, q_kappa):
    model = PREM.perturbed([3480, 3730], [step / 1000])
    model = replace(model, q_kappa=np.full(len(model.q_mu), q_kappa))
    assert_same(read(deck(knots(model))), model)


@settings(max_examples=15)
@given(st.sampled_from(["radius", "depth"]), st.sampled_from(["m", "km"]), st.permutations(range(9)), st.booleans())
def test_an_axisem_model_comes_back(read, by, units, order, downward):
    assert_same(read(bm(knots()[:: -1 if downward else 1], by, units, order)), PREM)


@settings(max_examples=15)
@given(st.floats(-0.05, 0.05), st.floats(3500, 3900))
def test_dsm_polynomials_and_a_taup_table_come_back(read, step, top):
    model = PREM.perturbed([3480, top], [step])
    assert_same(read(format_polynomial(model)), model, rel=1e-9)
    rows = knots(model)[::-1]
    table = read("\n".join(f"{6371 - r} {vp} {vs} {rho}" for r, rho, vp, vs in rows[:, :4]), "model.nd")
    assert table.evaluate("vsv", RADII) == pytest.approx(model.evaluate("vsv", RADII), rel=2e-4)


def test_mineos_polynomials_are_exact_and_a_quartic_is_followed(read):
    assert_same(read(polynomials()), PREM, rel=1e-12)
    expected = PREM.evaluate("rho", RADII) + 0.5 * (RADII / 6371) ** 4
    assert read(polynomials(0.5)).evaluate("rho", RADII) == pytest.approx(expected, abs=1e-7)


def test_the_flag_of_isotropy_wins_over_the_columns(read):
    for text in (deck(knots(), "0 1.0 1"), bm(knots(), flags="ANELASTIC T\nANISOTROPIC F")):
        model = read(text)
        assert (model.evaluate("vsh", 6250), model.evaluate("eta", 6250)) == (model.evaluate("vsv", 6250), 1)


def test_velocities_at_another_period_are_what_the_solver_uses_there(read):
    model = read(deck(knots(), "1 100.0 1"))
    at_100_s = model.evaluate("vsh", 3480) * (1 + anelasticity(np.array([2 * np.pi / 100]))[0].real / 312)
    assert at_100_s == pytest.approx(PREM.evaluate("vsh", 3480), rel=5e-5)
    assert model.evaluate("vsh", 3480) > 1.004 * PREM.evaluate("vsh", 3480)


def test_what_a_card_leaves_in_doubt_is_named(read):
    ocean = knots()
    ocean[-2:, [3, 7]] = 0
    with pytest.warns(InputWarning, match="ocean"):
        assert read(bm(ocean)).evaluate("vsv", 6370) == pytest.approx(3.9)
    with pytest.warns(InputWarning, match="elastic"):
        assert np.isinf(read(bm(knots(), order=range(4), flags="ANELASTIC F\nANISOTROPIC F")).q_mu).all()
    with pytest.warns(InputWarning, match="no dispersion"):
        assert_same(read(deck(knots(), "1 -1 1")), PREM)


@pytest.mark.parametrize("word", ["Infinity", "inf", "+INF", "1.d999", "NaN"])
def test_no_loss_may_be_spelled_out(read, word):
    text = format_polynomial(PREM)
    assert " -1 " in text
    assert_same(read(text.replace(" -1 ", f" {word} ")), PREM, rel=1e-9)


def test_dsm_polynomials_may_have_labels_and_fortran_repeats(read):
    assert_same(read(format_polynomial(PREM).replace("\n12\n", "\n12 nzone\n").replace(" 0 0 0", " 3*0.0")), PREM)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (deck(knots())[:5000], "announces"),
        (bm(knots()[:4:-1]), "List the whole Earth"),
        (bm(np.delete(knots(), np.flatnonzero(knots()[:, 0] == 3480)[0], axis=0)), "radius is not repeated"),
        (bm(knots(), order=range(6)), "must name vph, vsh, eta"),
        (bm(knots() / [1, 1, 1, 1, 1, 1e5, 1, 1, 1]), "not 1/Q"),
        ("NAME x\nMODEL_TYPE poly\n", "not its polynomials"),
        (format_polynomial(PREM).replace("13.0885", "Infinity"), "zone 1"),
        (format_polynomial(PREM).replace(" 312 ", " NaN "), "NaN"),
    ],
    ids=lambda value: value if len(value) < 25 else "",
)
def test_an_impossible_model_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


SAMPLES = {
    "deck": deck(knots(spacing=2000)),
    "polynomials": polynomials(),
    "model.bm": bm(knots(spacing=2000)),
    "model.poly": format_polynomial(PREM),
    "model.nd": "\n".join(
        f"{6371 - r} {vp} {vs} {rho} 900 {q}" for r, rho, vp, vs, _, q in knots(spacing=2000)[::-1, :6]
    ),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_raises_nothing_but_input_errors(tmp_path, name):
    def finite(path):
        assert np.isfinite(load_model(path).coefficients).all()

    fuzz(finite, SAMPLES[name], tmp_path / name, seconds=1.5)
