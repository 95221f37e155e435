"""Solvers, regularisation and appraisal of any linear inversion."""
