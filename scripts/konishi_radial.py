from lowermost.earth.reference import load_model
from lowermost.routes.waveform.konishi.radial import make_radial
from lowermost.routes.waveform.settings import WaveformSetup
from lowermost.workflow.job import job

with job(snakemake):
    given, made, setup = snakemake.input, snakemake.output, WaveformSetup.model_validate(snakemake.params.settings)
    make_radial(load_model(given.model), given.data, setup, made.iterations, made.model)
