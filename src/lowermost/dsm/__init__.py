"""The Direct Solution Method: toroidal and spheroidal solvers, synthetics and Born partials."""
