"""waveform_inversion/<name>/calibration.nc: the radial model, source pulses, station echoes and noise of a set-up."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import sparse

from lowermost.arrays import FloatArray, TextArray
from lowermost.earth.mantle import MantleModel
from lowermost.earth.radial import RadialModel
from lowermost.earth.reference import load_model
from lowermost.errors import InputError
from lowermost.files.netcdf import read_netcdf, rounded, text_variable, variable, write_netcdf
from lowermost.inverse.choice import akaike
from lowermost.model.expectations import MANTLE_VP_PER_VS, SHARED_ERRORS, Priors
from lowermost.model.outer_mantle import OuterMantle
from lowermost.model.parameters import Parameters
from lowermost.rays.corrections import ellipticity_delays, mantle_delays
from lowermost.rays.delays import differential
from lowermost.rays.paths import Paths, phases_of
from lowermost.rays.tables import Rays
from lowermost.routes.common.delay_terms import DelayTerms, event_and_station_terms
from lowermost.routes.common.mantle_file import stored_mantle, stored_mantle_variables
from lowermost.routes.waveform.bayesian.calibration import Linearisation, calibrate
from lowermost.routes.waveform.data.files import WaveformData, ends_of
from lowermost.routes.waveform.partials import Partials
from lowermost.routes.waveform.record.linearisation import RadialWaves, Terms, TiedWindows
from lowermost.routes.waveform.record.noise import ErrorModel, Noise
from lowermost.routes.waveform.settings import ParameterPriors, refuse_large_grid
from lowermost.routes.waveform.start import starting_model, survey_of, write_radial

_SURFACE = 6371.0  # km, for the distances between records
_SHELL_BITS = 10  # of the stored partials of whole shells
_SHELLS = 100.0  # km, for the rays of the outer mantle
_OWN = {
    "log_gain": ("1", "logarithm of the record's amplitude over the synthetic's"),
    "static": ("s", "delay of the whole record"),
    "delay": ("s", "delay of ScS behind S, beyond the corrections and the radial model"),
}


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What is known of the Earth outside the grid: the reference model, a 3-D mantle, and whether it is flattened.

    `vp` is the mantle's own dlnVp. Without it, that is `MANTLE_VP_PER_VS` times its dlnVs.
    """

    reference: RadialModel
    mantle: MantleModel | None
    ellipticity: bool
    vp: MantleModel | None = None


def paths_of(data: WaveformData) -> tuple[Paths, FloatArray]:
    """The selected records as paths of their pairs, and for each the dlnV of its waves per dlnVs of the mantle."""
    paths, pairs = (
        Paths.of_rays("", *ends_of(data.records), data.records["event_depth"].values),
        data.records["pair"].values,
    )
    return replace(paths, pair=pairs.astype(str)), np.where(pairs == "PcP-P", MANTLE_VP_PER_VS.usual, 1.0)


def _sensors(data: WaveformData) -> TextArray:
    """The name of each record's station, followed by its component unless that is T."""
    names = zip(data.records["station"].values, data.records["component"].values, strict=True)
    return np.array([station if component == "T" else f"{station} {component}" for station, component in names])


def _tied(data: WaveformData, gap: FloatArray, correction: FloatArray, slowness: FloatArray) -> TiedWindows:
    records = data.records
    station, component = (
        np.unique(own, return_inverse=True)[1] for own in (_sensors(data), records["component"].values)
    )
    radii = _SURFACE - np.outer(records["event_depth"].values, [1, 0])
    ends, events = np.stack(ends_of(records), axis=1) * radii[..., None], records["event"].values.astype(str)
    return TiedWindows(
        data.windows, events, station, records["distance"].values, ends, gap, correction, slowness, component
    )


def _slownesses(rays: Rays, paths: Paths) -> FloatArray:
    """(2, path) in s/degree: of B and of A in each path's pair A-B."""

    def slowness(phase: str, some: Paths) -> FloatArray:
        return np.asarray(np.radians(rays.arrivals(phase, some.depth, some.distance).ray_parameter))

    later = np.zeros(len(paths))
    for pair in np.unique(paths.pair):
        later[paths.pair == pair] = slowness(phases_of(pair)[0], paths[np.flatnonzero(paths.pair == pair)])
    return np.array([later - differential(rays, paths, slowness, "Slownesses"), later])


def corrected_windows(data: WaveformData, known: Surroundings) -> TiedWindows:
    """The selected windows with the corrections of their pairs. What delays both phases alike goes into the statics."""
    rays, (paths, scale) = Rays(known.reference), paths_of(data)
    gap = differential(rays, paths, lambda phase, some: rays.arrivals(phase, some.depth, some.distance).time, "Rays")
    correction = ellipticity_delays(rays, paths) if known.ellipticity else np.zeros(len(paths))
    own_vp = (scale != 1) & (known.vp is not None)
    for model, rows, factor in ((known.mantle, ~own_vp, scale[~own_vp]), (known.vp, own_vp, 1.0)):
        if model and rows.any():
            correction[rows] += factor * mantle_delays(rays, paths[rows], model, data.edges[-1], data.voxels.contains)
    return _tied(data, gap, np.nan_to_num(correction), _slownesses(rays, paths))


def tap_variables(
    data: WaveformData, tied: TiedWindows, pulses: FloatArray, echoes: FloatArray
) -> dict[str, xr.Variable]:
    """The pulses and echoes by name. A filter is a unit spike at lag 0 plus its taps, as in `signal.taps`."""
    events, (sensors, first) = np.unique(data.records["event"].values), np.unique(_sensors(data), return_index=True)
    places = {
        f"echo_{name}": xr.Variable("echo_station", given.values[first], given.attrs)
        for name, given in ((name, data.records[f"station_{name}"]) for name in ("latitude", "longitude"))
    }
    heard = np.bincount(np.unique(np.stack([tied.station, tied.event]), axis=1)[0], minlength=len(sensors))
    return places | {
        "echo_events": variable("echo_station", heard, "1", "number of events on which the echoes rest"),
        "pulse_event": text_variable("pulse_event", events, "name of the event"),
        "pulse_lag": variable("pulse_lag", tied.taps[0].lags, "s", "lag of a tap"),
        "pulse": variable(("pulse_event", "pulse_lag"), pulses, "1", "taps on the catalogue's moment rate"),
        "echo_station": text_variable("echo_station", sensors, "NET.STA, and the component unless that is T"),
        "echo_lag": variable("echo_lag", tied.taps[1].lags, "s", "lag of a tap"),
        "echo": variable(("echo_station", "echo_lag"), echoes, "1", "taps on the reference model's crust"),
    }


def _profile_variables(parameters: Parameters, profiles: FloatArray, errors: FloatArray) -> dict[str, xr.Variable]:
    """The radial model (iteration, parameter × layer), and the `errors` of the last, by parameter."""
    values, dims = np.swapaxes(profiles.reshape(len(profiles), len(parameters), -1), 0, 1), ("iteration", "layer")
    found = {"dlnvs": variable(dims, np.tensordot(parameters.voigt, values, 1), "percent", "Voigt average")}
    for name, own, error in zip(parameters.names, values, errors.reshape(len(parameters), -1), strict=True):
        found[f"dln{name}"] = variable(dims, own, "percent", "against the start, from the CMB up")
        found[f"dln{name}_error"] = variable("layer", error, "percent", "its error, if the Earth is radial")
    return found


def linearisation_variables(data: WaveformData, tied: TiedWindows, about: Linearisation) -> dict[str, xr.Variable]:
    """What a file holds of the point about which the records are linear."""
    units, traces, noise = data.every["synthetic"].units, ("record", "sample"), about.noise
    return tap_variables(data, tied, about.terms.pulses, about.terms.echoes) | {
        **{name: variable("record", about.terms.own[:, k], *text) for k, (name, text) in enumerate(_OWN.items())},
        "noise_level": variable("record", noise.level, units, "rms of the record's own noise"),
        "noise_share": variable("record", noise.shared[0] + 0 * noise.level, "1", "shared error on the pulses"),
        "noise_correlation": variable("noise_lag", noise.correlation, "1", "between the samples that are kept"),
        "profiles": variable(
            ("background", "profile_layer"), about.profiles, "percent", "radial models of the partials"
        ),
        "member": variable("record", about.member, "1", "the radial model of each selected record"),
        "change": variable(traces, about.radial.change.astype(np.float32), units, "that model less the reference"),
        "moveout": variable(traces, about.radial.moveout.astype(np.float32), f"{units}/degree", "of that model"),
        "shells": variable(
            ("record", "profile_layer", "sample"),
            rounded(about.shells, _SHELL_BITS),
            f"{units}/percent",
            "its partials",
        ),
        **shared_error_variables(noise),
    }


def shared_error_variables(noise: Noise) -> dict[str, xr.Variable]:
    """The sizes of the errors that neighbouring records share."""
    return {
        "shared_kind": text_variable("shared_kind", [item.name for item in SHARED_ERRORS], "kind of error"),
        "shared_error": variable("shared_kind", noise.shared, "1", "rms of the error that neighbours share"),
    }


def stored_linearisation(stored: xr.Dataset) -> Linearisation:
    """The inverse of `linearisation_variables`."""
    terms = Terms(
        stored["pulse"].values, stored["echo"].values, np.stack([stored[name].values for name in _OWN], axis=1)
    )
    noise = Noise(*(stored[name].values for name in ("noise_level", "noise_correlation", "shared_error")))
    radial = RadialWaves(stored["change"].values, stored["moveout"].values)
    return Linearisation(
        stored["profiles"].values, stored["member"].values, radial, stored["shells"].values, terms, noise
    )


def _outer_mantle(data: WaveformData, reference: RadialModel) -> OuterMantle:
    """The error of the mantle correction, as the selected records sense it."""
    paths, scale = paths_of(data)
    mantle = OuterMantle.along(Rays(reference, _SHELLS), [paths], data.basis)
    return replace(mantle, delays=sparse.csr_array(sparse.diags_array(scale) @ mantle.delays))


def calibration_dataset(
    data: WaveformData,
    known: Surroundings,
    start: RadialModel,
    most_steps: int,
    parameters: Parameters,
    priors: Priors,
    threads: int,
) -> xr.Dataset:
    """Calibrate a set-up from the radial model `start`, whose layers may change in `most_steps` steps."""
    shared, names = {"edges": data.every["edges"].variable}, {"parameters": " ".join(parameters.names)}
    if data.warning:
        nothing = np.zeros((1, len(parameters) * (len(data.edges) - 1)))
        shared["variance"] = variable("iteration", [np.nan], "1", "there are no records")
        return xr.Dataset(
            shared | _profile_variables(parameters, nothing, np.nan * nothing), attrs=names | {"warning": data.warning}
        )
    try:
        refuse_large_grid(len(parameters) * data.basis.size)
    except ValueError as error:
        raise InputError(f"waveform inversion: with {len(parameters)} parameters in each, {error}") from None
    tied, partials = corrected_windows(data, known), Partials(survey_of(data), data.windows, threads, parameters.names)
    found = calibrate(tied, partials, (known.reference, start), data.edges, most_steps, parameters, priors)
    variables = {
        "variance": variable("iteration", found.variance, "1", "power of the residuals over that of the data"),
        "vectors": variable("iteration", found.resolved, "1", "combinations of layers that the data determine"),
        "gap": variable("record", tied.gap, "s", "ray time of ScS behind S"),
        "slowness": variable(("phase", "record"), tied.slowness, "s/degree", "of S and of ScS"),
        "correction": variable("record", tied.correction, "s", "delay of ScS behind S by ellipticity and mantle"),
        "base": variable(("record", "sample"), found.base, data.every["synthetic"].units, "of the reference model"),
    }
    variables |= _profile_variables(parameters, found.profiles, found.errors)
    variables |= linearisation_variables(data, tied, found.about)
    variables |= stored_mantle_variables(_outer_mantle(data, known.reference))
    described = {"nonlinearity": found.nonlinearity, "band": list(data.windows.band), "doubts": "\n".join(found.doubts)}
    described["duration"] = data.windows.duration
    return xr.Dataset(shared | variables, attrs=names | described)


def make_calibration(
    data: str | Path,
    known: Surroundings,
    start: RadialModel,
    most_steps: int,
    output: str | Path,
    parameters: Sequence[str] = ("vs",),
    priors: ParameterPriors | None = None,
    threads: int = 1,
) -> None:
    """Write `calibration_dataset` for data.nc."""
    priors = priors or ParameterPriors()
    solved = Parameters(tuple(parameters), priors.ties)
    found = calibration_dataset(WaveformData.read(data), known, start, most_steps, solved, priors.expected, threads)
    settings = {"start": start.name, "iterations": most_steps, "ellipticity": known.ellipticity}
    write_netcdf(found, output, settings | {"priors": priors.model_dump(mode="json")})


@dataclass(frozen=True, eq=False)
class CalibratedData:
    """A set-up's data, its calibration.nc, the reference model, and the model that the calibration started from."""

    data: WaveformData
    calibration: xr.Dataset
    reference: RadialModel
    start: RadialModel

    @classmethod
    def read(cls, model: str, data: str, calibration: str, start: str) -> "CalibratedData":
        """From the files of the reference model, data.nc and calibration.nc, and the name or file of the start."""
        reference = load_model(model)
        return cls(WaveformData.read(data), read_netcdf(calibration), reference, starting_model(start, reference, []))

    @cached_property
    def _settings(self) -> ParameterPriors:
        return ParameterPriors.model_validate(json.loads(self.calibration.attrs["settings"])["priors"])

    @property
    def priors(self) -> Priors:
        """What the set-up expects."""
        return self._settings.expected

    @cached_property
    def parameters(self) -> Parameters:
        """What is solved for."""
        return Parameters(tuple(self.calibration.attrs["parameters"].split()), self._settings.ties)

    @property
    def cells(self) -> int:
        """The number of unknowns in the voxels: parameter × column × layer."""
        return len(self.parameters) * self.data.basis.size

    @cached_property
    def tied(self) -> TiedWindows:
        """The windows, with their corrections."""
        return _tied(self.data, *(self.calibration[name].values for name in ("gap", "correction", "slowness")))

    @cached_property
    def errors(self) -> ErrorModel:
        """The covariances of the records in a 3-D inversion."""
        return ErrorModel(self.tied, self.priors)

    @cached_property
    def about(self) -> Linearisation:
        """The 1-D model, with the terms and the noise that the calibration found."""
        return stored_linearisation(self.calibration)

    @cached_property
    def mantle(self) -> OuterMantle:
        """The error of the mantle correction, as these records sense it."""
        return stored_mantle(self.calibration)

    @cached_property
    def delays(self) -> DelayTerms:
        """The blocks that delay the second phase of each record's pair, each with its matrix (record, unknown) in s."""
        events, stations, pairs = (self.data.records[name].values.astype(str) for name in ("event", "station", "pair"))
        terms: DelayTerms = []
        for pair in np.unique(pairs):
            names = (np.where(pairs == pair, own, "") for own in (events, stations))
            terms += event_and_station_terms(f"{pair} of records", next(names), next(names))
        return [*terms, (self.mantle.block, self.mantle.delays)]


def copy_radial(
    start: RadialModel, calibration: str | Path, redundancy: float, output: str | Path, model_output: str | Path
) -> None:
    """Write radial.nc and radial.poly from a calibration, of which the 1-D inversion from `start` is a part.

    `redundancy` is in s of waveform per independent datum, for AIC.
    """
    found = read_netcdf(calibration)
    if "vectors" in found:
        aic = akaike(found["variance"].values, found.attrs["duration"] / redundancy, found["vectors"].values)
        found["aic"] = variable("iteration", aic, "1", "Akaike's information criterion")
    kept = [name for name, item in found.data_vars.items() if set(item.dims) <= {"iteration", "layer", "edge"}]
    parameters = Parameters(tuple(found.attrs["parameters"].split()))
    profile = np.concatenate([found[f"dln{name}"].values[-1] for name in parameters.names])
    model = parameters.changed(start, found["edges"].values, profile)
    write_radial(found[kept], model, json.loads(found.attrs["settings"]), output, model_output)
