"""What a change of each parameter does to the complex moduli. `RadialModel.changed` defines the parameters."""

from collections.abc import Sequence

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.dsm.solver.excitation import complex_moduli
from lowermost.earth.radial import RadialModel

_STEP = 1e-4  # moduli are quadratic in velocity, so a central difference is exact; for Q it is off by 1e-8


def modulus_changes(
    model: RadialModel, radii: FloatArray, omega: ComplexArray, parameters: Sequence[str]
) -> ComplexArray:
    """Return the derivatives of C, F, A − N, L and N by the logarithm of each parameter, in GPa.

    They are taken through the solver's own law of attenuation, so that of `q` holds dispersion as well as loss.

    Args:
        radii: in km.
        omega: angular frequencies in rad/s.

    Returns:
        (radius, parameter, modulus, frequency).
    """
    changes = []
    for name in parameters:
        more, less = (model.changed([0, model.radius], {name: [step]}) for step in (_STEP, -_STEP))
        a, c, f, l, n = (complex_moduli(more, radii, omega) - complex_moduli(less, radii, omega)) / (2 * _STEP)
        changes.append([c, f, a - n, l, n])
    return np.moveaxis(np.array(changes, np.complex64), -1, 0)
