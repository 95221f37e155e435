"""A set-up of the section `waveform_inversion`."""

from lowermost.settings.base import Settings


class WaveformSetup(Settings):
    """Waveform inversion."""
