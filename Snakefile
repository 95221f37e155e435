# lowermost: from earthquakes and stations to images of the lowermost mantle. See docs/architecture.md.

import os
import sys

from snakemake.utils import min_version

from lowermost.errors import InputError
from lowermost.workflow.code import PACKAGE, drop_stale_compilations
from lowermost.workflow.plan import Plan, dump, growing

min_version("9.20")
# Threads that spin while they wait make small matrix products many times slower on a busy machine.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")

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
        for line in check_inputs(plan):
            if line.startswith("Warning"):
                logger.warning(line)
    except InputError as error:
        sys.exit(f"Error: {error}")
    drop_stale_compilations()


include: "rules/download.smk"
include: "rules/simulation.smk"
include: "rules/records.smk"
include: "rules/synthetics.smk"
include: "rules/picks.smk"
include: "rules/corrections.smk"
include: "rules/kernels.smk"
include: "rules/tomography.smk"
include: "rules/waveform_inversion.smk"
include: "rules/migration.smk"
include: "rules/appraisal.smk"
include: "rules/comparison.smk"
include: "rules/report.smk"


rule all:
    default_target: True
    input:
        rules.report.output,
        rules.export.input,
        rules.corrections.input if study.runs("corrections") else [],
