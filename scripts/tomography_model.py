"""The model of a set-up, or of one member of its scans."""

from lowermost.routes.tomography.data import TimeFiles
from lowermost.routes.tomography.methods import write_model
from lowermost.routes.tomography.settings import TomographySetup
from lowermost.workflow.job import job

with job(snakemake):
    given = snakemake.input
    write_model(
        TimeFiles(given.picks, given.model, given.corrections, given.mantle, given.kernels),
        TomographySetup.model_validate(snakemake.params.settings),
        given.posterior,
        snakemake.params.seed,
        snakemake.output[0],
        lenient=not snakemake.wildcards.run.endswith("/model"),
    )
