"""Ray theory in a radial model: times, paths, spreading, ellipticity and ray synthetics."""
