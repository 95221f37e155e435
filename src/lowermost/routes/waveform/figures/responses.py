"""The source pulses and station echoes that the waveforms were inverted with."""

import numpy as np
import xarray as xr
from scipy import fft

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.dsm.solver.spectrum import moment_spectrum
from lowermost.report.section import Section
from lowermost.report.style import DELAY, LINES, new_figure
from lowermost.signal.filters import bandpass_gain
from lowermost.signal.taps import Taps

_MOST_PULSES, _MOST_LABELS = 20, 30
_BACKWARDS, _LOUDEST, _NAMED = 0.5, 0.5, 5  # of a pulse and of an echo that are unphysical, and how many are named
_TIME = np.arange(-128, 128) / 2  # s
_FREQUENCY = fft.rfftfreq(len(_TIME), 0.5)


def _in_band(gain: ComplexArray, shortest_period: float) -> FloatArray:
    """Filters (filter, frequency) at `_TIME`, without periods below the shortest. A spike has a height of 1."""
    passed = bandpass_gain(np.maximum(_FREQUENCY, 1e-4), (shortest_period, 1e6))
    return np.asarray(fft.fftshift(fft.irfft(gain * passed), axes=-1) / fft.irfft(passed)[0])


def draw_responses(section: Section, model: xr.Dataset, used: xr.Dataset) -> None:
    """Add the pulses and echoes of a `model` of the records `used`."""
    period, figure = float(model.attrs["band"][0]), new_figure(9, 4.6)
    left, right = figure.subplots(1, 2)
    events, shown = model.pulse_event.values, min(model.sizes["pulse_event"], _MOST_PULSES)
    durations = [float(used.half_duration.values[used.event.values == name][0]) for name in events]
    omega = 2 * np.pi * np.maximum(_FREQUENCY, 1e-9) + 0j
    listed = np.array([1j * omega * moment_spectrum(omega, half, used.attrs["moment_rate"]) for half in durations])
    found = listed * Taps(model.pulse_lag.values).gain(model.pulse.values, _FREQUENCY)
    for spectra, colour, label in ((listed, "0.6", "Catalogue"), (found, LINES[1], "Estimated")):
        pulses = _in_band(spectra[:shown], period)
        lines = left.plot(_TIME, (pulses / pulses.max(axis=1, keepdims=True)).T + np.arange(shown), color=colour)
        lines[0].set_label(label)
    left.set_yticks(range(shown), events[:shown], fontsize=7)
    left.set(xlabel="Time (s)", xlim=(-25, 25), title="Source pulses")
    left.legend(fontsize=8, loc="upper left")
    echoes = _in_band(Taps(model.echo_lag.values).gain(model.echo.values, _FREQUENCY) - 1, period)
    limit = max(float(np.abs(echoes).max()), 0.05)
    extent = _TIME[0], _TIME[-1], -0.5, len(echoes) - 0.5
    image = right.imshow(echoes, DELAY, vmin=-limit, vmax=limit, aspect="auto", origin="lower", extent=extent)
    labelled = np.arange(0, len(echoes), 1 + len(echoes) // _MOST_LABELS)
    right.set_yticks(labelled, model.echo_station.values[labelled], fontsize=6)
    right.set(xlabel="Time after the direct wave (s)", xlim=(-5, 35), title="Station echoes")
    figure.colorbar(image, label="Share of the direct wave")
    caption = (
        f"Left: the moment rates of the first {shown} events. Right: what each station's crust adds to that of "
        f"the reference model. Both are seen at periods over {period:g} s. A pulse with two peaks, or an echo near "
        "half of the direct wave, is a reason to look at those records."
    )
    section.figure(figure, "responses", "Source pulses and station echoes", caption)
    lowest = (pulses := _in_band(found, period)).min(axis=1) / pulses.max(axis=1)
    backwards = model.pulse_event.values[lowest < -_BACKWARDS]
    loud = model.echo_station.values[np.abs(echoes).max(axis=1) > _LOUDEST]
    faults = {
        f"These source pulses run backwards by over {_BACKWARDS:.0%} of their peak, which no fault does": backwards,
        f"These stations' echoes pass {_LOUDEST:.0%} of the direct wave, more than a crust reflects": loud,
    }
    for fault, names in faults.items():
        if len(names):
            more = f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
            section.warning(f"{fault}: {', '.join(names[:_NAMED])}{more}. They stand in for another error.")
