from lowermost.earth.reference import load_model
from lowermost.routes.waveform.data.selection import make_data
from lowermost.routes.waveform.settings import WaveformSetup
from lowermost.workflow.job import job

with job(snakemake):
    given, params = snakemake.input, snakemake.params
    reference, setup = load_model(given.model), WaveformSetup.model_validate(params.settings)
    make_data(reference, given.records, given.synthetics, given.flags, setup, snakemake.output[0], given.bands)
