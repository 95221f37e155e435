from lowermost.settings.study import Study
from lowermost.stages.report import write_report
from lowermost.workflow.job import job

with job(snakemake):
    study = Study.model_validate(snakemake.params.study)
    write_report(study, snakemake.input.sections, snakemake.output.page, snakemake.output.citations)
