"""Filters, windows, wavelets, picks and their quality."""
