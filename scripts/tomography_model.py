"""The model of a set-up, or of one member of its scans."""

from lowermost.settings.tomography import TomographySetup
from lowermost.stages.times import TimeFiles
from lowermost.stages.tomography import write_model
from lowermost.workflow.job import job

with job(snakemake):
    given = snakemake.input
    write_model(
        TimeFiles(given.picks, given.model, given.corrections, given.mantle, given.kernels),
        TomographySetup.model_validate(snakemake.params.settings),
        snakemake.params.seed,
        snakemake.output[0],
        lenient=not snakemake.wildcards.run.endswith("/model"),
    )
