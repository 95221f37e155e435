"""Tests, errors and interpretation of a set-up's model."""

from lowermost.settings.tomography import TomographySetup
from lowermost.stages.times import TimeFiles
from lowermost.stages.tomography_appraisal import write_appraisal
from lowermost.workflow.job import job

with job(snakemake):
    given = snakemake.input
    write_appraisal(
        TimeFiles(given.picks, given.model, given.corrections, given.mantle, given.kernels),
        TomographySetup.model_validate(snakemake.params.settings),
        given.result,
        given.compare,
        snakemake.params.seed,
        snakemake.output[0],
    )
