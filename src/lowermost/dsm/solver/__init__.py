"""The Direct Solution Method in a radial model: meshes, solves and seismograms."""
