"""The delay that each event and each station adds to a pair of phases, in times and in waveforms alike."""

import numpy as np
from scipy import sparse

from lowermost.arrays import TextArray
from lowermost.model.expectations import EVENT_TERM, STATION_TERM, Hyperparameter
from lowermost.model.gaussian_priors import IndependentPrior
from lowermost.model.unknowns import Block

DelayTerms = list[tuple[Block, sparse.csr_array]]  # each block with its matrix (datum, term)


def named_terms(block: str, names: TextArray, size: Hyperparameter, fewest: int, local: bool = False) -> DelayTerms:
    """A term for each of the data's `names` that occurs `fewest` times or more. An empty name has none."""
    labels, number, counts = np.unique(names, return_inverse=True, return_counts=True)
    kept = np.flatnonzero((counts >= fewest) & (labels != ""))
    matrix = sparse.csr_array(sparse.eye_array(len(labels), format="csr")[number][:, kept])
    prior = IndependentPrior.alike(len(kept), size)
    return [(Block(block, len(kept), prior, True, labels[kept], local), matrix)] if len(kept) else []


def event_and_station_terms(data_set: str, events: TextArray, stations: TextArray, fewest: int = 2) -> DelayTerms:
    """The two blocks of a data set such as "ScS-S of records". Problems with that data set share them."""
    return [
        *named_terms(f"events, {data_set}", events, EVENT_TERM, fewest),
        *named_terms(f"stations, {data_set}", stations, STATION_TERM, fewest, local=True),
    ]
