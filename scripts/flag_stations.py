from lowermost.settings.inputs import StationsSettings
from lowermost.stages.audit import flag_stations
from lowermost.workflow.job import job

with job(snakemake):
    flag_stations(snakemake.input, StationsSettings.model_validate(snakemake.params.settings), snakemake.output[0])
