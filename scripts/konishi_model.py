from lowermost.earth.reference import load_model
from lowermost.routes.waveform.konishi.inversion import make_model
from lowermost.routes.waveform.settings import WaveformSetup
from lowermost.workflow.job import job

with job(snakemake):
    given, params = snakemake.input, snakemake.params
    reference, setup = load_model(given.model), WaveformSetup.model_validate(params.settings)
    make_model(
        reference.radius,
        given.data,
        given.radial,
        given.equations,
        given.posterior,
        setup,
        params.seed,
        snakemake.output[0],
    )
