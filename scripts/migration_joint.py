"""The images of ScS and SKKS made one."""

from lowermost.settings.migration import MigrationSetup
from lowermost.stages.migration import make_joint
from lowermost.workflow.job import job

with job(snakemake):
    setup = MigrationSetup.model_validate(snakemake.params.settings)
    make_joint(snakemake.input.own, snakemake.input.partner[0], setup, snakemake.output[0])
