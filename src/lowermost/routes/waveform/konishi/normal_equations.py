"""Normal equations of waveforms, summed as the partials come, for the subsets of records that tests will need."""

from dataclasses import dataclass

import numpy as np

from lowermost.arrays import FloatArray, IndexArray, Mask
from lowermost.inverse.systems import NormalSystem
from lowermost.routes.waveform.data.windows import Fit


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """The sums over each group of records, for weighted partials A, residuals r and data d.

    `grams` is AᵀA (group, unknown, unknown) and `gradients` is Aᵀr (group, unknown). `residual_powers` is rᵀr,
    `data_powers` is dᵀd and `samples` is the number of samples, each with one value per group.
    """

    grams: FloatArray
    gradients: FloatArray
    residual_powers: FloatArray
    data_powers: FloatArray
    samples: FloatArray

    @classmethod
    def zeros(cls, groups: int, size: int) -> "NormalEquations":
        """Return the sums of no records, for `size` unknowns."""
        return cls(np.zeros((groups, size, size)), np.zeros((groups, size)), *np.zeros((3, groups)))

    def add(self, fit: Fit, records: IndexArray, partials: FloatArray, groups: IndexArray) -> None:
        """Add `records`, with their `partials` (record, unknown, sample), to their `groups` (record, grouping)."""
        rows, own = np.swapaxes(fit.rows(partials, records), 1, 2), fit.take(records)
        inside, residual, powers = own.weights > 0, own.residual, own.powers
        for group in np.unique(groups):
            members = (groups == group).any(axis=1)
            samples = inside & members[:, None]
            matrix, data = rows[samples], residual[samples]
            self.grams[group] += matrix.T @ matrix
            self.gradients[group] += data @ matrix
            self.residual_powers[group] += np.sum(data**2, dtype=float)
            self.data_powers[group] += powers[members].sum()
            self.samples[group] += len(data)

    def system(self, groups: IndexArray, samples_per_datum: float) -> NormalSystem:
        """The equations of those `groups` that hold any records."""
        held = groups[self.samples[groups] > 0]
        counts = self.samples[held] / samples_per_datum
        return NormalSystem(self.grams[held], self.gradients[held], self.residual_powers[held], counts)

    def variances(self, groups: IndexArray, model: FloatArray) -> tuple[float, float]:
        """Residual power over data power in `groups`, before and after a `model` (Konishi et al., equation 7)."""
        power = self.data_powers[groups].sum()
        after = self.system(groups, 1.0).misfits(model).sum()
        return float(self.residual_powers[groups].sum() / power), float(after / power)


class Cosines:
    """Cosines between the partials of two sets of unknowns, over several subsets of records (figure 19 there)."""

    def __init__(self, subsets: Mask, first: int, second: int) -> None:
        self._subsets = subsets  # mask (subset, record)
        self.products = np.zeros((len(subsets), first, second))
        self.first, self.second = np.zeros((len(subsets), first)), np.zeros((len(subsets), second))

    def add(self, records: IndexArray, first: FloatArray, second: FloatArray) -> None:
        """Add the weighted partials (record, unknown, sample) of `records`."""
        members, second = self._subsets[:, records].astype(float), second.astype(float)
        self.products += np.tensordot(members, first @ np.swapaxes(second, 1, 2), 1)
        self.first += members @ np.sum(first**2, axis=2, dtype=float)
        self.second += members @ np.sum(second**2, axis=2)
