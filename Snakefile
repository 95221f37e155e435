# lowermost: from earthquakes and stations to images of the lowermost mantle. See docs/architecture.md.

from snakemake.utils import min_version

min_version("9.20")

# The rules call the Python package of the same release, which a workflow that uses them as a module may lack.
RELEASE = "0.3.0"
try:
    from lowermost import __version__ as installed
except ImportError:
    installed = None
if installed != RELEASE:
    raise SystemExit(
        f"Error: These rules need the Python package lowermost {RELEASE} beside Snakemake, which finds "
        f"{installed or 'none'}. Install it: pip install PATH_TO_A_CLONE_OF_THAT_RELEASE"
    )
AS_MODULE = str(workflow.main_snakefile) != str(workflow.snakefile)


include: "rules/common.smk"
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
include: "rules/joint.smk"
include: "rules/appraisal.smk"
include: "rules/comparison.smk"
include: "rules/export.smk"
include: "rules/report.smk"


onstart:
    run_handlers.on_start()


onsuccess:
    run_handlers.on_success()


rule all:
    default_target: True
    input:
        rules.report.output,
        rules.export.input,
        rules.corrections.input if study.runs("corrections") else [],
