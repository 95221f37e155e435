"""Checks of a study's input, made before any long work."""
