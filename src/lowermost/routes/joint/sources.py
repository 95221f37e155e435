"""The data of the other routes that a joint set-up takes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from lowermost.earth.mantle import MantleModel
from lowermost.earth.mantle_files import read_mantle_model
from lowermost.earth.radial import RadialModel
from lowermost.earth.reference import load_model
from lowermost.files.netcdf import read_netcdf
from lowermost.model.expectations import Priors
from lowermost.routes.tomography.data import TimeFiles, Times, load_times
from lowermost.routes.tomography.settings import TomographySetup
from lowermost.routes.waveform.bayesian.calibration_file import CalibratedData
from lowermost.routes.waveform.bayesian.problem import WaveformFiles
from lowermost.routes.waveform.settings import WaveformSetup


@dataclass(frozen=True, eq=False)
class TimeSource:
    """The times of a tomography, as that set-up selects and weights them."""

    files: TimeFiles
    setup: TomographySetup
    times: Times


@dataclass(frozen=True, eq=False)
class WaveformSource:
    """The calibrated waveforms of a waveform inversion."""

    files: WaveformFiles
    setup: WaveformSetup
    given: CalibratedData


@dataclass(frozen=True, eq=False)
class Sources:
    """A route that has no usable data is None. `images` holds each migration's image.nc by its name."""

    reference: RadialModel
    mantle: MantleModel | None
    times: TimeSource | None
    waveforms: WaveformSource | None
    images: Mapping[str, xr.Dataset]
    priors: Priors

    @classmethod
    def read(cls, given: Mapping[str, Any], priors: Priors) -> "Sources":
        """From what `JointPlan.files` gives. The joint `priors` override the waveforms', and those the times'."""
        reference, times, waveforms = load_model(given["model"]), None, None
        mantle = [read_mantle_model(path, reference, given["reading"]["variable"]) for path in given["mantle"]]
        if "times" in given:
            files, setup = (
                TimeFiles(**given["times"]["files"]),
                TomographySetup.model_validate(given["times"]["settings"]),
            )
            times = TimeSource(files, setup, load_times(files, setup))
        if "waveforms" in given:
            paths = WaveformFiles(**given["waveforms"]["files"])
            calibrated = CalibratedData.read(paths.model, paths.data, paths.calibration, paths.start)
            waveforms = WaveformSource(paths, WaveformSetup.model_validate(given["waveforms"]["settings"]), calibrated)
        for source in (waveforms, times):
            priors = source.setup.priors.expected | priors if source else priors
        return cls(
            reference,
            mantle[0] if mantle else None,
            times if times and len(times.times.used) else None,
            waveforms if waveforms and not waveforms.given.data.warning else None,
            {name: read_netcdf(path) for name, path in given["images"].items()},
            priors,
        )
