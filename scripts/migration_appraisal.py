"""The image of a trial reflector under one set-up's coverage."""

from lowermost.settings.migration import MigrationSetup
from lowermost.stages.migration_appraisal import appraise
from lowermost.workflow.job import job

with job(snakemake):
    given, setup = snakemake.input, MigrationSetup.model_validate(snakemake.params.settings)
    appraise(given.traces, given.model, setup, snakemake.params.seed, snakemake.threads, snakemake.output[0])
