"""Parameterisations of a 3-D model, behind one interface."""
