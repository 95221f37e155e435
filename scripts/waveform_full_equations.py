"""One part of the whitened partials for the voxels."""

from lowermost.routes.waveform.bayesian.calibration_file import CalibratedData
from lowermost.routes.waveform.bayesian.equations import make_full_equations
from lowermost.workflow.job import job

with job(snakemake):
    given, settings = snakemake.input, snakemake.params.settings
    calibrated = CalibratedData.read(given.model, given.data, given.calibration, snakemake.params.start)
    part = int(snakemake.wildcards.part) - 1, settings["batches"]
    make_full_equations(calibrated, settings["quadrature"], part, snakemake.threads, snakemake.output[0])
