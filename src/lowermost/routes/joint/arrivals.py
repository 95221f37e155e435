"""Whether the records hold each sharp structure's own arrival, place by place.

An interface's own arrival is the part of its waves that the smooth model could not make: those of its step, less those
of the nearest profile that is linear between the smooth part's nodes. That of a basal layer is all its waves. The
records less the synthetics without that arrival are set against it, among those that bounce near one place.

The surfaces were fitted to these same records. So this shows where the evidence lies, and is no second proof of it.
"""

import numpy as np
import xarray as xr
from scipy import signal

from lowermost.arrays import FloatArray
from lowermost.earth import sphere
from lowermost.files.netcdf import text_variable, variable
from lowermost.inverse.posterior import Posterior
from lowermost.model.expectations import ARRIVAL_REACH
from lowermost.model.interface import InterfacePrior
from lowermost.model.unknowns import VELOCITY
from lowermost.routes.joint.basal import BASAL, waveform_rows
from lowermost.routes.waveform.bayesian.problem import WaveformProblem
from lowermost.routes.waveform.data.files import ends_of

SURFACES = ("reflector", "lower_reflector")  # how the names of each interface's variables start
_MOST_STACKS, _FEWEST_RECORDS = 6, 15
_FINER, _SPAN = 8, 2.0  # samples of a stack per kept sample, and shortest periods to each side of the arrival


def _sharp_cells(prior: InterfacePrior, maps: FloatArray, which: int) -> FloatArray:
    """The cells of one interface, less what the smooth part could hold of them."""
    interface, without = prior.interface, maps.copy()
    interface.surfaces(without)[1][which] = 0
    cells = (interface.model(maps) - interface.model(without))[: interface.basis.size].reshape(interface.columns, -1)
    nodes = interface.nodes.matrix(interface.basis.radial.centres).toarray()
    return np.asarray(cells - cells @ nodes @ np.linalg.pinv(nodes)).ravel()


class Arrivals:
    """The own arrivals in the `waveforms` of the structures of a `posterior`, whose interfaces have a `prior`.

    Attributes:
        own: the whitened rows of each, by the name that its variables start with.
    """

    def __init__(self, waveforms: WaveformProblem, posterior: Posterior, prior: InterfacePrior | None) -> None:
        problem, models = posterior.problem, dict[str, FloatArray]()
        for which, name in enumerate(SURFACES[: prior.interface.count] if prior else ()):
            assert prior is not None
            cells, models[name] = prior.interface.basis.size, np.zeros(problem.size)
            maps = (prior.mean + posterior.block(VELOCITY))[cells:]
            models[name][problem.places[VELOCITY]][:cells] = _sharp_cells(prior, maps, which)
        if BASAL in problem.places:
            models["ulvz"] = np.zeros(problem.size)
            models["ulvz"][problem.places[BASAL]] = posterior.block(BASAL)
        data, self._waveforms = waveform_rows(problem)[0], waveforms
        self.own = {name: data.predict(model[:, None], problem.places)[:, 0] for name, model in models.items()}
        self._left = data.residuals - data.predict(posterior.mean, problem.places)[:, 0]
        self._points = sphere.midpoint(*ends_of(waveforms.given.data.records))[waveforms.equations.records]

    def _by_record(self, rows: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(np.nonzero(self._waveforms.whitening.rows)[0], rows, len(self._points)), float)

    def clearness(self, name: str, places: FloatArray) -> FloatArray:
        """The amplitude of an own arrival over its error, in the records that bounce about the unit vectors `places`.

        That is a matched filter. Its error counts once what neighbouring records share, as the whitening does.
        """
        own, weights = (
            self.own[name],
            np.exp(-0.5 * (sphere.distance(places[:, None], self._points) / ARRIVAL_REACH.usual) ** 2),
        )
        weights[weights < np.exp(-2)] = 0
        match, power = self._by_record(own * (own + self._left)), self._by_record(own**2)
        return np.asarray(weights @ match / np.sqrt(weights**2 @ power + 1e-30))

    def _aligned(self, name: str, left: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The lags in s, and (3, record, lag): the records and the synthetics with and without an own arrival.

        Each is over its peak, with the largest swing of that arrival upward at lag 0.
        """
        tied, sampled = self._waveforms.given.tied, self._waveforms.sampled
        own, interval = self._waveforms.whitening.restored(self.own[name]), tied.kept_interval / _FINER
        traces = np.array([sampled.observed, sampled.observed - left, sampled.observed - left - own])
        reach = round(_SPAN * tied.windows.band[0] / interval)
        fine = signal.resample_poly(traces * sampled.inside / sampled.peak[:, None], _FINER, 1, axis=2)
        peak, records = np.abs(fine[1] - fine[2]).argmax(axis=1)[:, None], np.arange(len(own))[:, None]
        around = np.pad(fine, ((0, 0), (0, 0), (reach, reach)))[:, records, peak + np.arange(2 * reach + 1)]
        return interval * np.arange(-reach, reach + 1), around * np.sign((fine[1] - fine[2])[records, peak])

    def stacks(self) -> dict[str, xr.Variable]:
        """The variables `stack_*` of model.nc: equal shares of the records, along the long axis of their midpoints."""
        waveforms, centred = self._waveforms, self._points - self._points.mean(axis=0)
        order = np.argsort(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1])
        groups = np.array_split(order, np.clip(len(order) // _FEWEST_RECORDS, 1, _MOST_STACKS))
        errors, sampled, left = waveforms.given.errors, waveforms.sampled, waveforms.whitening.restored(self._left)
        terms = errors.own_terms(sampled, left, waveforms.whitening)
        left, stacks = left - np.einsum("rt,rts->rs", terms, sampled.own_partials), []
        for name, own in self.own.items():
            lags, traces = self._aligned(name, left)
            weights = self._by_record(own**2) + 1e-30
            stacks.append([np.average(traces[:, group], 1, weights[group]) for group in groups])
        latitude, longitude = sphere.geographic(
            sphere.normalised(np.array([self._points[x].sum(axis=0) for x in groups]))
        )
        dims, (record, fitted, without) = ("stack_structure", "stack", "stack_lag"), np.moveaxis(np.array(stacks), 2, 0)
        return {
            "stack_structure": text_variable(
                "stack_structure", list(self.own), "the structure whose arrival is stacked"
            ),
            "stack_lag": variable("stack_lag", lags, "s", "time after the largest swing of that arrival"),
            "stack_latitude": variable("stack", latitude, "degrees_north", "of the mean bounce point"),
            "stack_longitude": variable("stack", longitude, "degrees_east", "of the mean bounce point"),
            "stack_count": variable("stack", [len(group) for group in groups], "1", "number of records"),
            "stack_record": variable(dims, record, "1", "mean of the records, each over its peak"),
            "stack_with": variable(dims, fitted, "1", "the same of the model's synthetics"),
            "stack_without": variable(dims, without, "1", "the same without the structure's own arrival"),
        }
