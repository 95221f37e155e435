"""The generalised Radon transform: gathers, multiple removal and image statistics."""
