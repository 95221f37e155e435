from lowermost.routes.waveform.bayesian.appraisal import make_appraisal
from lowermost.routes.waveform.bayesian.problem import WaveformFiles
from lowermost.routes.waveform.settings import WaveformSetup
from lowermost.workflow.job import job

with job(snakemake):
    given, params = snakemake.input, snakemake.params
    files, setup = WaveformFiles(**params.files), WaveformSetup.model_validate(params.settings)
    make_appraisal(files, setup, (given.result, given.posterior), given.compare, params.seed, snakemake.output[0])
