"""The stations that a run leaves out are named at its end, also when it makes no report."""

import xarray as xr

from lowermost.workflow.launching.ending import end_run
from lowermost.workflow.loading import validate_study
from lowermost.workflow.planning.plan import Plan


def test_flagged_stations_are_named(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    plan = Plan(validate_study({"study": "s", "simulation": {}, "picks": {}}, "s.yaml"))
    (tmp_path / plan.out).mkdir(parents=True)
    faults = {"XA.A": "clock", "XA.B": "", "XA.C": "gain, orientation"}
    xr.Dataset({"fault": ("station", list(faults.values()))}, {"station": list(faults)}).to_netcdf(plan.flags[0])
    end_run(plan, [])
    assert "2 stations disagree with the synthetics: XA.A (clock), XA.C (gain, orientation)." in capsys.readouterr().err
