"""Several problems made one. Blocks of one name become one block, in which coefficients of one label are the same."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from lowermost.arrays import IndexArray
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.problem import Problem
from lowermost.model.gaussian_priors import IndependentPrior
from lowermost.model.unknowns import Block


def _union(first: Block, second: Block) -> Block:
    """`first`, followed by the coefficients of `second` that it lacks."""
    if first.labels is None or second.labels is None:
        return first
    assert isinstance(first.prior, IndependentPrior) and isinstance(second.prior, IndependentPrior)
    new = ~np.isin(second.labels, first.labels)
    prior = type(first.prior)(np.append(first.prior.kind, second.prior.kind[new]), first.prior.hyperparameters)
    return replace(first, size=len(prior.kind), prior=prior, labels=np.append(first.labels, second.labels[new]))


def _places(own: Block, whole: Block) -> IndexArray:
    if own.labels is None or whole.labels is None:
        return np.arange(own.size)
    return np.asarray(pd.Index(whole.labels).get_indexer(pd.Index(own.labels)))


def _widened(data: DataSet, own: dict[str, Block], whole: dict[str, Block]) -> DataSet:
    """The data with operators for the `whole` blocks in place of their `own`."""
    for name in data.operators:
        places = _places(own[name], whole[name])
        if not np.array_equal(places, np.arange(whole[name].size)):
            data = data.substituted(name, {name: sparse.eye_array(whole[name].size, format="csr")[places]})
    return data


def joined(problems: Sequence[Problem], image: Sequence[Block]) -> Problem:
    """All the data of `problems`, for all their nuisance blocks and the blocks of the `image`, which come last.

    A block of the image may be longer than the problems' own of that name, which are then its first coefficients.
    """
    whole: dict[str, Block] = {}
    for block in (block for problem in problems for block in problem.blocks if block.nuisance):
        whole[block.name] = _union(whole[block.name], block) if block.name in whole else block
    whole |= {block.name: block for block in image}
    data_sets = [
        _widened(data, {block.name: block for block in problem.blocks}, whole)
        for problem in problems
        for data in problem.data_sets
    ]
    return Problem(list(whole.values()), data_sets, problems[0].priors)
