"""lowermost: from earthquakes and stations to images of the lowermost mantle. See docs/architecture.md."""

import os
import sys

from snakemake.utils import min_version

from lowermost.errors import InputError
from lowermost.workflow.code import drop_stale_compilations
from lowermost.workflow.plan import Plan, dump, growing

min_version("9.20")

try:
    plan = Plan.from_config(config, workflow.configfiles, checkpoints)
except InputError as error:
    sys.exit(f"Error: {error}")
study, code, OUT = plan.study, plan.code, plan.out


wildcard_constraints:
    event=r"[^/]+",
    batch=r"\d+-of-\d+",
    setup=r"[^/]+",


onstart:
    from lowermost.workflow.check import check_inputs

    try:
        check_inputs(plan)
    except InputError as error:
        sys.exit(f"Error: {error}")
    drop_stale_compilations()


for name in "download simulation records synthetics picks corrections kernels tomography waveform_inversion migration appraisal comparison report".split():
    if os.path.exists(f"{workflow.basedir}/rules/{name}.smk"):

        include: f"rules/{name}.smk"


rule all:
    default_target: True
    input:
        f"{OUT}/report.html",
