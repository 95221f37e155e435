"""PREM as the plain tables in which radial models are published."""

import numpy as np
import pytest

from lowermost.earth.mantle_files import read_mantle_model
from lowermost.earth.reference import load_model
from lowermost.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::lowermost.errors.InputWarning")

PREM = load_model("prem")
NAMES = ("rho", "vpv", "vph", "vsv", "vsh", "eta", "q_mu", "q_kappa")
DECK = "radius rho vpv vsv q_kappa q_mu vph vsh eta"
RADII = np.linspace(7, 6364, 200)


@pytest.fixture(scope="module")
def knots():
    """Columns from the centre up, in km, km/s and g/cm³, with a Q of 0 for no loss."""
    zones = [np.linspace(*ends, 2 + int(np.ptp(ends) / 50)) for ends in zip(PREM.edges, PREM.edges[1:], strict=False)]
    radius, inside = np.concatenate(zones), np.concatenate([np.clip(r, r[0] + 1e-6, r[-1] - 1e-6) for r in zones])
    columns = {name: np.nan_to_num(PREM.evaluate(name, inside), posinf=0) for name in NAMES}
    share = 4 / 3 * (columns["vsv"] / columns["vpv"]) ** 2
    q_p = 1 / (share / np.maximum(columns["q_mu"], 1) + (1 - share) / columns["q_kappa"])
    return columns | {"radius": radius, "depth": 6371 - radius, "q_p": q_p}


@pytest.fixture
def read(tmp_path, knots):
    def model(columns, header="", separator=" ", si=False, step=1, name="m.txt"):
        scales = {key: 1e3 if si and key[0] in "rdv" else 1 for key in columns.split()}
        rows = np.column_stack([knots[key] * scale for key, scale in scales.items()])[::step]
        np.savetxt(tmp_path / name, rows, "%.5f", separator, header=header.format(len(rows)), comments="")
        return load_model(tmp_path / name)

    return model


def assert_prem(model, *names):
    assert (model.cmb, model.radius) == (3480, 6371)
    for name in ("rho", "vpv", "vsv", *names):
        assert model.evaluate(name, RADII) == pytest.approx(PREM.evaluate(name, RADII), rel=2e-4), name


@pytest.mark.parametrize(
    "header",
    [
        "radius density vpv vsv qkappa qmu vph vsh eta",
        "# A model\n# radius [m] density[kg/m^3] vpv [m/s] vsv [m/s] Q_kappa Q_miu vph [m/s] vsh [m/s] eta",
        "A model\n1 1.0\n{} 26 73",
        "A model\n1 1.0 1 1\n{} 26 73 140 142",
    ],
)
def test_a_deck_with_other_first_lines(read, header):
    assert_prem(read(DECK, header, si=True), *NAMES)


@pytest.mark.parametrize(
    ("columns", "header", "separator", "name"),
    [
        ("depth rho vpv vsv q_kappa q_mu", "Depth (km),Density (g/cm3),Vp (km/s),Vs (km/s),Q-kappa,Q-mu", ",", "m.csv"),
        ("vsv q_mu depth q_p vpv rho", "Vs_kms;Qs;depth_km;Qp;V_p;rho", ";", "m.csv"),
        ("depth rho vsv vpv q_mu q_kappa", "# depth\trho\t\tvs\tvp\tQmu\tQk", "\t", "m.nd"),
    ],
)
def test_named_columns_come_in_any_order(read, columns, header, separator, name):
    model = read(columns, header, separator, step=-1, name=name)
    assert_prem(model, "q_mu")
    assert 1 / model.evaluate("q_kappa", RADII) == pytest.approx(1 / PREM.evaluate("q_kappa", RADII), abs=2e-6)


@pytest.mark.parametrize(
    ("columns", "si", "step"),
    [
        ("radius depth rho vpv vph vsv vsh eta q_mu q_kappa", False, -1),
        ("depth rho vpv vsv q_kappa q_mu", False, -1),
        (DECK, True, 1),
    ],
)
def test_the_values_show_the_columns_of_a_table_without_a_header(read, columns, si, step):
    with pytest.warns(InputWarning, match=f"its columns are {columns.replace(' ', ', ')}"):
        assert_prem(read(columns, "", ",", si, step), *(set(columns.split()) & set(NAMES)))


def test_the_q_of_p_waves_is_not_taken_for_qkappa(read):
    with pytest.warns(InputWarning, match="equals the Q of P waves"):
        model = read("depth rho vpv vsv q_p q_mu", "depth,rho,vp,vs,qkappa,qmu", ",", step=-1)
    assert model.evaluate("q_kappa", 4000) == pytest.approx(57823, rel=0.01)


@pytest.mark.parametrize(
    ("columns", "header", "message"),
    [
        ("depth radius vpv vsv", "", "a table of 4 columns without a header"),
        ("depth rho vsv vpv", "", "a table of 4 columns without a header"),
        ("depth vpv vsv", "depth vp vs", "without density"),
    ],
)
def test_a_table_that_cannot_be_settled_is_refused_as_a_table(read, columns, header, message):
    with pytest.raises(InputError, match=message):
        read(columns, header)


def test_mud_under_an_ocean_does_not_grow_to_the_surface(tmp_path):
    top = "0 1.5 0 1\n4 1.5 0 1\n4 1.8 0.6 1.9\n4.5 2.4 1.1 2.1\n4.5 6 3.4 2.7\n"
    (tmp_path / "m.nd").write_text(top + "2891 13.7 7.3 5.5\n2891 8 0 9.9\n6371 11 0 13\n")
    with pytest.warns(InputWarning, match="as are 0.5 km of sediments beneath it. The top 4.5 km now have a Vs of 3.4"):
        assert load_model(tmp_path / "m.nd").evaluate("vs", [6366.7, 6370]) == pytest.approx(3.4)


def test_a_model_that_has_lost_its_last_rows_is_doubted(tmp_path):
    (tmp_path / "m.nd").write_text("0 6 3.4 2.7\n2891 13.7 7.3 5.5\n2891 8 0 9.9\n6270 11 0 13\n")
    with pytest.warns(InputWarning, match="radius is 6270 km"):
        load_model(tmp_path / "m.nd")


@pytest.mark.parametrize("reader", [load_model, lambda path: read_mantle_model(path, PREM)])
def test_a_git_lfs_pointer_is_named(tmp_path, reader):
    (tmp_path / "m").write_text(f"version https://git-lfs.github.com/spec/v1\noid sha256:{64 * '0'}\nsize 9\n")
    with pytest.raises(InputError, match=r"Git LFS pointer.*git lfs pull"):
        reader(tmp_path / "m")


@pytest.mark.parametrize("cell", ["#REF!", "about 660"])
def test_a_damaged_row_is_not_passed_over(tmp_path, cell):
    (tmp_path / "m.nd").write_text(f"0 6 3.4 2.7\n{cell} 10 6 4\n2891 13.7 7.3 5.5\n2891 8 0 9.9\n6371 11 0 13\n")
    with pytest.raises(InputError, match="line 2"):
        load_model(tmp_path / "m.nd")
