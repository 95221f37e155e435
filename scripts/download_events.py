"""The study's events, from URLs or an event service."""

from lowermost.data.transfer import Patience
from lowermost.settings.inputs import EventsSettings
from lowermost.stages.download_files import download_events
from lowermost.workflow.job import job

with job(snakemake):
    params, patience = snakemake.params, Patience.from_words(snakemake.resources.patience)
    download_events(EventsSettings.model_validate(params.selection), params.cache, patience, snakemake.output[0])
