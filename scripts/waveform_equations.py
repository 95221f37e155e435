from lowermost.earth.reference import load_model
from lowermost.routes.waveform.konishi.equations import make_equations
from lowermost.routes.waveform.settings import WaveformSetup
from lowermost.routes.waveform.start import starting_model
from lowermost.workflow.job import job

with job(snakemake):
    given, params = snakemake.input, snakemake.params
    reference, setup = load_model(given.model), WaveformSetup.model_validate(params.settings)
    start, part = starting_model(params.start, reference, given.start), int(snakemake.wildcards.part) - 1
    make_equations(reference, start, given.data, setup, params.seed, part, snakemake.output[0], snakemake.threads)
