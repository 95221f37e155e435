from lowermost.earth.reference import load_model
from lowermost.routes.waveform.konishi.appraisal import make_appraisal
from lowermost.routes.waveform.settings import WaveformSetup
from lowermost.routes.waveform.start import starting_model
from lowermost.workflow.job import job

with job(snakemake):
    given, params = snakemake.input, snakemake.params
    reference, setup = load_model(given.model), WaveformSetup.model_validate(params.settings)
    models, parts = (reference, starting_model(params.start, reference, given.start)), (given.equations, given.other)
    make_appraisal(models, given.data, parts, given.result, given.compare, setup, params.seed, snakemake.output[0])
