"""The waveforms of a set-up, inverted with all that is unknown."""

from lowermost.routes.waveform.bayesian.posterior import make_posterior
from lowermost.routes.waveform.bayesian.problem import WaveformFiles
from lowermost.routes.waveform.settings import WaveformSetup
from lowermost.workflow.job import job

with job(snakemake):
    params, setup = snakemake.params, WaveformSetup.model_validate(snakemake.params.settings)
    make_posterior(WaveformFiles(**params.files), setup, params.seed, snakemake.output[0])
