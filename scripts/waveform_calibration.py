"""The radial model, pulses, echoes and noise of a set-up's records."""

from lowermost.earth.mantle_files import read_mantle_model, read_vp_model
from lowermost.earth.reference import load_model
from lowermost.routes.waveform.bayesian.calibration_file import Surroundings, make_calibration
from lowermost.routes.waveform.settings import ParameterPriors
from lowermost.routes.waveform.start import starting_model
from lowermost.workflow.job import job

with job(snakemake):
    given, settings, reference = snakemake.input, snakemake.params.settings, load_model(snakemake.input.model)
    mantle = read_mantle_model(given.mantle[0], reference, settings["mantle"]["variable"]) if given.mantle else None
    vp = read_vp_model(given.mantle[0], reference) if given.mantle and snakemake.params.vertical else None
    known, start = (
        Surroundings(reference, mantle, settings["ellipticity"], vp),
        starting_model(settings["start"], reference, []),
    )
    solved, priors = settings["parameters"], ParameterPriors.model_validate(settings["priors"])
    make_calibration(
        given.data, known, start, settings["steps"], snakemake.output[0], solved, priors, snakemake.threads
    )
