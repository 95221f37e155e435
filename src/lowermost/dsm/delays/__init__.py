"""Kernels of delay times, from the wavefields of the solver."""
