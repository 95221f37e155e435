"""The default waveform inversion on real records, and on those of SPECFEM3D_GLOBE in PREM."""

import numpy as np
import pytest

from lowermost.files.netcdf import read_netcdf

pytestmark = [pytest.mark.study, pytest.mark.long, pytest.mark.validation]


@pytest.fixture(scope="module")
def result(run_study):
    def read(study, setup, kind):
        path = f"waveform_inversion/{setup}/{kind}.nc"
        return read_netcdf(run_study(study, f"results/{study}/{path}") / path)

    return read


def test_bolivias_layer_means_do_not_depend_on_the_band(result, check):
    first, second = (result("bolivia", setup, "model") for setup in ("to-200", "to-50"))
    assert (first.attrs["band"][1], second.attrs["band"][1]) == (200, 50)
    apart = abs(first.layer_mean - second.layer_mean) / np.hypot(first.layer_mean_error, second.layer_mean_error)
    check("bolivia: largest difference of layer means to 50 s and to 200 s, in errors", apart.max(skipna=False), most=1)


def test_no_record_of_peru_beyond_50_degrees_is_out_for_its_ss(result, check):
    data, model = (result("peru", "voxels", kind) for kind in ("data", "model"))
    reasons = data.reason.values[data.distance.values >= 50]
    check("peru: records beyond 50° that are out for their sS", np.sum(reasons == "sS in the window"), most=0)
    assert model.attrs["records"] == np.sum(reasons == "") > len(reasons) / 2


@pytest.mark.xfail(reason="11 of 15: four stations that ring have 2.3 to 3.6 times the synthetics' peak", strict=False)
def test_all_records_of_peru_beyond_50_degrees_are_inverted(result, check):
    data, model = (result("peru", "voxels", kind) for kind in ("data", "model"))
    check("peru: records that are inverted", model.attrs["records"], least=np.sum(data.distance.values >= 50))


@pytest.mark.xfail(reason="−16.5 ± 4.2 km: on T, sS follows S by 6.7 s less than in the synthetics", strict=False)
def test_hindu_kush_is_about_11_km_shallower_than_its_catalogue_says(result, check):
    check("hindu-kush: shift of the depth, km", result("hindu-kush", "voxels", "data").depth_shift.item(), -14, -8)


def test_the_depth_of_hindu_kush_is_corrected(result, check):
    data = result("hindu-kush", "voxels", "data")
    check(
        "hindu-kush: miss of −11 km, in errors",
        abs(data.depth_shift + 11).item() / data.depth_shift_error.item(),
        below=2,
    )
    assert data.depth_corrected.item()
    assert data.event_depth.values == pytest.approx(data.catalogue_depth.item() + data.depth_shift.item())


def test_spectral_elements_in_prem_give_no_image(result, check):
    data, model = (result("specfem-prem", "voxels", kind) for kind in ("data", "model"))
    assert model.attrs["records"] >= 5 and not data.depth_corrected.any()
    check("specfem-prem: largest layer mean, percent", abs(model.layer_mean).max(skipna=False), below=0.15)
    check("specfem-prem: largest anomaly, in errors", abs(model.dlnvs / model.error).max(), below=1)
