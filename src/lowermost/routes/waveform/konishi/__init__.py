"""The method of Konishi et al. (2014): conjugate gradients stopped by AIC, or damped least squares."""
