from lowermost.settings.comparison import ComparisonSettings
from lowermost.stages.comparison_run import write_comparison
from lowermost.workflow.job import job

with job(snakemake):
    given, made, settings = (
        snakemake.input,
        snakemake.output,
        ComparisonSettings.model_validate(snakemake.params.settings),
    )
    write_comparison(given.model, snakemake.params.setups, given.truth, settings, made.netcdf, made.figures)
