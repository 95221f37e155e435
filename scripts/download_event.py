"""One event's seismograms and responses."""

from lowermost.data.events import Event
from lowermost.data.transfer import Patience
from lowermost.settings.download import DownloadSettings
from lowermost.settings.inputs import StationsSettings
from lowermost.settings.records import RecordsSettings
from lowermost.stages.download import Wishes, download_event
from lowermost.workflow.job import job

with job(snakemake):
    params, patience = snakemake.params, Patience.from_words(snakemake.resources.patience)
    wishes = Wishes(
        DownloadSettings.model_validate(params.download),
        StationsSettings.model_validate(params.stations),
        RecordsSettings.model_validate(params.records),
    )
    download_event(Event(**params.event), snakemake.input.model, wishes, patience, snakemake.output[0])
