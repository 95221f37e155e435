"""A study with every stage that is quick to run, and a way to ask what a run would do."""

import re

SMALL = {
    "study": "small",
    "simulation": {"method": "rays", "events": 3, "stations": 14, "faults": False},
    "records": {"band": [14, 200], "length": 1700},
    "synthetics": {"shortest_period": 14, "length": 1700},
    "picks": {"pairs": ["ScS-S"], "band": [14, 60]},
    "tomography": {"t": {"basis": {"degree": 4}, "damping": 0.01, "appraisal": {"tests": ["bootstrap"]}}},
    "waveform_inversion": {
        "w": {"band": [25, 200], "grid": {"size": 15, "layer": 200}, "appraisal": {"tests": [], "checks": []}}
    },
    "migration": {"m": {"phase": "ScS", "band": [14, 50], "spacing": 5, "min_fold": 2}},
}


def jobs(dry_run):
    """The number of jobs of each rule in the output of a dry run."""
    table = dry_run.stdout.partition("Job stats:")[2].partition("total")[0]
    return {name: int(count) for name, count in re.findall(r"^(\w+) +(\d+)$", table, re.MULTILINE) if name != "all"}
