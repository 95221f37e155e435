from lowermost.earth.reference import load_model
from lowermost.routes.waveform.bayesian.calibration_file import copy_radial
from lowermost.routes.waveform.start import starting_model
from lowermost.workflow.job import job

with job(snakemake):
    given, made = snakemake.input, snakemake.output
    start = starting_model(snakemake.params.start, load_model(given.model), [])
    copy_radial(start, given.calibration, snakemake.params.redundancy, made.iterations, made.model)
