"""Computed seismograms, taken through the pre-filter that records pass while their response is removed."""

import numpy as np
from scipy import fft

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.data.records.conditioning import EDGE, edge_taper, prefilter
from lowermost.dsm.solver.excitation import Source
from lowermost.dsm.solver.seismograms import displacement
from lowermost.dsm.solver.spectrum import Frequencies

_REACH = 0.88  # of the period: what lies beyond `spectrum.USABLE` only keeps the taper's ringing out of the record


def prefiltered(
    frequencies: Frequencies, source: Source, spectra: ComplexArray, time: FloatArray, band: tuple[float, float]
) -> FloatArray:
    """Displacement in m at the evenly spaced `time`, which starts at 0, from the impulse `spectra` of a source."""
    interval = time[1] - time[0]
    # A solve may hold shorter periods than the records' sampling can: filter at a finer one, then thin out.
    factor = int(np.ceil(2 * interval * frequencies.count / frequencies.period))
    clock = np.arange(0, _REACH * frequencies.period, interval / factor)
    traces = displacement(frequencies, source, spectra, clock) * edge_taper(clock, 0.0, clock[-1] - EDGE)
    size = fft.next_fast_len(int((clock[-1] + 5 * band[1]) / clock[1]), real=True)
    gain = prefilter(fft.rfftfreq(size, clock[1]), band)
    return np.asarray(fft.irfft(fft.rfft(traces, size) * gain, size)[..., : len(time) * factor : factor], np.float32)
