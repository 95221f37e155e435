"""The default waveform inversion, which solves for all that is unknown with priors set from the data."""
