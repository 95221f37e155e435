"""Images of the lowermost mantle."""

__version__ = "0.1.0"
