"""Born scattering by 3-D anomalies and by whole shells, for toroidal and for complete motion."""
