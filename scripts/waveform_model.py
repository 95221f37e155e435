from lowermost.earth.reference import load_model
from lowermost.routes.waveform.bayesian.posterior import make_model
from lowermost.routes.waveform.settings import WaveformSetup
from lowermost.workflow.job import job

with job(snakemake):
    given, setup = snakemake.input, WaveformSetup.model_validate(snakemake.params.settings)
    make_model(load_model(given.model).radius, given.data, given.posterior, setup, snakemake.output[0])
