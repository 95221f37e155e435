"""Sphere geometry, radial models and published 3-D mantle models."""
