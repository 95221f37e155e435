from lowermost.settings.inputs import TableSettings
from lowermost.stages.pick_table import gather_picks
from lowermost.workflow.job import job

with job(snakemake):
    tables = [TableSettings.model_validate(table) for table in snakemake.params.tables]
    gather_picks(
        snakemake.input.model,
        snakemake.input.batches,
        snakemake.input.flags,
        tables,
        snakemake.params.edits,
        *snakemake.output,
    )
