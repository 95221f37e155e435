from lowermost.data.events import Event
from lowermost.settings.inputs import SampleSettings, StationsSettings
from lowermost.settings.records import RecordsSettings
from lowermost.stages.records import RawFiles, make_records
from lowermost.workflow.job import job

with job(snakemake):
    given, params = snakemake.input, snakemake.params
    if given.listing:
        files = RawFiles.from_listing(given.listing[0])
    else:
        files = RawFiles.from_archive(**params.archive) if params.archive else RawFiles(given.waveforms, given.metadata)
    make_records(
        Event(**params.event),
        files,
        SampleSettings.model_validate(params.samples),
        StationsSettings.model_validate(params.stations),
        RecordsSettings.model_validate(params.settings),
        snakemake.output[0],
    )
