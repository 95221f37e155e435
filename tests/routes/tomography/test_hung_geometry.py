"""The cylinder test of Hung et al. (2005), with his numbers of times and nodes."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from lowermost.files.netcdf import read_netcdf

BENCHMARKS = Path(__file__).parents[3] / "benchmarks"


@pytest.mark.study
@pytest.mark.long
@pytest.mark.validation
def test_kernels_recover_the_cylinders_better_than_rays(shared, run_file, tmp_path, check):
    geometry = runpy.run_path(str(BENCHMARKS / "hung_geometry.py"))
    geometry["hung_times"](shared).to_csv(tmp_path / "times.csv", index=False)
    (tmp_path / "study.yaml").write_text("{study: hung-geometry, reference_model: skna1}")
    tables, setups = str(tmp_path / "times.csv"), geometry["hung_setups"]()
    results = run_file(tmp_path / "study.yaml", "appraisal", tables=tables, tomography=setups)
    model = read_netcdf(results / "tomography/kernels/model.nc")
    assert (np.sum(model.reason == ""), model.coefficients.size) == (820, 44_897)
    kernels, rays = (read_netcdf(results / f"tomography/{name}/appraisal.nc").test_correlation_all for name in setups)
    check("Hung's cylinders: correlation with rays", rays.item(), above=0.5)
    check("Hung's cylinders: correlation with kernels, against that", kernels.item(), above=rays.item())
