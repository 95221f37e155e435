"""A model that is given by URL."""

from lowermost.data.transfer import Patience
from lowermost.stages.download_files import download_file
from lowermost.workflow.job import job

with job(snakemake):
    params, patience = snakemake.params, Patience.from_words(snakemake.resources.patience)
    download_file(params.file["url"], params.file["sha256"], params.cache, patience, snakemake.output[0])
