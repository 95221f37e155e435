from lowermost.earth.reference import load_model
from lowermost.settings.waveform_inversion import WaveformSetup
from lowermost.stages.waveform_data import make_data
from lowermost.workflow.job import job

with job(snakemake):
    given, params = snakemake.input, snakemake.params
    reference, setup = load_model(given.model), WaveformSetup.model_validate(params.settings)
    make_data(reference, given.records, given.synthetics, given.flags, setup, snakemake.output[0])
