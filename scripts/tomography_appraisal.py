"""Tests, errors and interpretation of a set-up's model."""

from lowermost.routes.tomography.appraisal import write_appraisal
from lowermost.routes.tomography.data import TimeFiles
from lowermost.routes.tomography.settings import TomographySetup
from lowermost.workflow.job import job

with job(snakemake):
    given = snakemake.input
    write_appraisal(
        TimeFiles(
            given.picks,
            given.model,
            given.corrections,
            given.mantle,
            given.kernels,
            given.prior_mean,
            snakemake.params.prior["variable"],
        ),
        TomographySetup.model_validate(snakemake.params.settings),
        (given.result, given.examples),
        given.posterior,
        given.compare,
        snakemake.params.seed,
        snakemake.output[0],
    )
