from lowermost.settings.picks import PicksSettings
from lowermost.stages.picks import measure_picks
from lowermost.workflow.job import job

with job(snakemake):
    given, settings = snakemake.input, PicksSettings.model_validate(snakemake.params.settings)
    measure_picks(given.model, given.records, given.synthetics, settings, snakemake.output[0])
