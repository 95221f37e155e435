"""One set-up's gathers and image."""

from lowermost.settings.migration import MigrationSetup
from lowermost.stages.migration import make_image
from lowermost.stages.migration_survey import read_earth
from lowermost.workflow.job import job

with job(snakemake):
    given, params, output = snakemake.input, snakemake.params, snakemake.output
    mantle = params.mantle and (given.mantle[0], params.mantle["variable"])
    make_image(
        given.traces,
        read_earth(given.model, mantle, params.ellipticity),
        MigrationSetup.model_validate(params.settings),
        params.seed,
        snakemake.threads,
        output.image,
        output.gathers,
    )
