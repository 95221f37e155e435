"""An inverse problem: blocks of unknowns, and the data sets that sense them. Joint inversions are sums."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lowermost.arrays import FloatArray, IndexArray, TextArray
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.operators import consecutive, times
from lowermost.inverse.products import Factors, column_squares
from lowermost.model.expectations import Priors
from lowermost.model.unknowns import Block


@dataclass(frozen=True, eq=False)
class Problem:
    """A `System` of all the data in all the unknowns, whose groups are the events.

    Models are arrays (coefficient, column), in which the `blocks` follow each other. Observations are arrays (datum,
    column) in units of the errors, in which the `data_sets` do. An event has one group across all data sets.

    Attributes:
        priors: what a study expects of the blocks' hyperparameters, in place of the defaults.
    """

    blocks: Sequence[Block]
    data_sets: Sequence[DataSet]
    priors: Priors = field(default_factory=Priors)

    def __post_init__(self) -> None:
        sizes = {block.name: block.size for block in self.blocks}
        for data in self.data_sets:
            for name, operator in data.operators.items():
                if sizes.get(name) != (size := operator.shape[1]):
                    raise ValueError(f"the data set {data.name} needs a block '{name}' of {size} coefficients")

    @cached_property
    def places(self) -> dict[str, slice]:
        """Where each block lies in a model."""
        sizes = [block.size for block in self.blocks]
        return {block.name: place for block, place in zip(self.blocks, consecutive(sizes), strict=True)}

    @cached_property
    def size(self) -> int:
        """The number of coefficients."""
        return sum(block.size for block in self.blocks)

    @cached_property
    def events(self) -> TextArray:
        """The name of each group."""
        return np.array(list(dict.fromkeys(name for data in self.data_sets for name in data.events)))

    def groups(self, data: DataSet) -> IndexArray:
        """The places among `events` of a data set's events."""
        number = {name: index for index, name in enumerate(self.events)}
        return np.array([number[name] for name in data.events])

    @cached_property
    def _group(self) -> IndexArray:
        return np.concatenate([self.groups(data)[data.group] for data in self.data_sets])

    def _parts(self, observations: FloatArray) -> Iterator[tuple[DataSet, FloatArray]]:
        rows = consecutive([len(data.residuals) for data in self.data_sets])
        return ((data, observations[own]) for data, own in zip(self.data_sets, rows, strict=True))

    def _by_event(self, values: Sequence[FloatArray]) -> FloatArray:
        """The sum of each data set's `values` (its event, ...) as (event, ...)."""
        total = np.zeros((len(self.events), *values[0].shape[1:]))
        for data, own in zip(self.data_sets, values, strict=True):
            total[self.groups(data)] += own
        return total

    @cached_property
    def counts(self) -> FloatArray:
        """The number of independent data of each event."""
        return self._by_event([data.counts for data in self.data_sets])

    @cached_property
    def observed(self) -> FloatArray:
        """The real data, as observations of one column."""
        return np.concatenate([data.residuals / data.sigma for data in self.data_sets])[:, None]

    def predict(self, models: FloatArray) -> FloatArray:
        """The observations A m."""
        return np.concatenate([data.predict(models, self.places) for data in self.data_sets])

    def gradient(self, observations: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        """AᵀW d (coefficient, column), where W gives each datum the `weights` (event, column) of its event."""
        weighted = observations if weights is None else observations * weights[self._group]
        total = np.zeros((self.size, weighted.shape[1]))
        for data, own in self._parts(weighted):
            own = own / data.sigma[:, None]
            for name, operator in data.operators.items():
                total[self.places[name]] += times(operator.T, own)
        return total

    def apply(self, models: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        """AᵀWA m (coefficient, column)."""
        return self.gradient(self.predict(models), weights)

    def diagonal(self, name: str) -> FloatArray:
        """The diagonal of AᵀA for one block."""
        parts = (Factors.of(data.operators[name]).weighted(data.sigma) for data in self.sensing(name))
        return sum(map(column_squares, parts), np.zeros(self.places[name].stop - self.places[name].start))

    def sensing(self, name: str) -> list[DataSet]:
        """The data sets that sense a block."""
        return [data for data in self.data_sets if name in data.operators]

    def misfits(self, models: FloatArray) -> FloatArray:
        """|d − A m|² of the real data, as (event, column)."""
        return self._by_event([data.misfits(models, self.places) for data in self.data_sets])

    def synthetic(self, models: FloatArray, noise: float, rng: np.random.Generator) -> FloatArray:
        """Observations A m + n, where n is Gaussian with a standard deviation of `noise` errors."""
        predicted = self.predict(models)
        return predicted + noise * rng.standard_normal(predicted.shape) if noise else predicted

    def shifted(self, name: str, offset: FloatArray) -> "Problem":
        """The same problem for the departures of one block from an `offset`."""
        data_sets = [data.shifted(name, offset) if name in data.operators else data for data in self.data_sets]
        return replace(self, data_sets=data_sets)

    def with_block(self, block: Block) -> "Problem":
        """The same problem with another prior for the block of that name."""
        return replace(self, blocks=[block if old.name == block.name else old for old in self.blocks])
