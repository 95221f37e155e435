"""The report's section on one set-up."""

from lowermost.settings.migration import MigrationSetup
from lowermost.stages.migration_report import report_migration
from lowermost.workflow.job import job

with job(snakemake):
    setup = MigrationSetup.model_validate(snakemake.params.settings)
    report_migration(snakemake.wildcards.setup, setup, snakemake.output[0], **snakemake.input)
