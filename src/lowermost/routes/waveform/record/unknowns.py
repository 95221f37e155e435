"""Linearised records as a data set, in the unknowns that several of them share: pulses, echoes and delays."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from lowermost.arrays import FloatArray, IndexArray
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.operators import Chain, Operator
from lowermost.model.bases.radial import fixed_rows
from lowermost.model.expectations import ECHO_TAPS, PULSE_TAPS
from lowermost.model.gaussian_priors import IndependentPrior
from lowermost.model.unknowns import Block
from lowermost.routes.waveform.record.linearisation import DELAY, Sampled, TiedWindows
from lowermost.routes.waveform.record.noise import Whitening

PULSES, ECHOES = "pulses", "echoes"  # the names of the blocks of taps


def tap_blocks(records: TiedWindows) -> list[Block]:
    """The blocks of the events' pulses and of the stations' echoes."""
    pulses, echoes = (
        (int(owner.max()) + 1) * len(taps)
        for owner, taps in zip((records.event, records.station), records.taps, strict=True)
    )
    return [
        Block(PULSES, pulses, IndependentPrior.alike(pulses, PULSE_TAPS), nuisance=True),
        Block(ECHOES, echoes, IndependentPrior.alike(echoes, ECHO_TAPS), nuisance=True, local=True),
    ]


def waveform_data_set(
    records: TiedWindows,
    chosen: IndexArray,
    sampled: Sampled,
    whitening: Whitening,
    known: FloatArray,
    operators: Mapping[str, Operator],
    delays: Mapping[str, sparse.csr_array] | None = None,
) -> DataSet:
    """The whitened rows of the records `chosen`, to which `sampled` and `whitening` belong.

    Args:
        known: (chosen record, kept sample): the linear effect of the layers about which the records were linearised.
            It is added to the residuals, so that the unknowns are whole anomalies and not their changes.
        operators: those of the blocks beside the `tap_blocks`, for the whitened rows.
        delays: for further blocks, the delay of ScS (record, unknown) in s that they give each of all `records`.
    """
    place = np.nonzero(whitening.rows)[0]
    record, found = chosen[place], dict[str, Operator]()
    taps = np.split(whitening.flat(sampled.tap_partials), [len(records.taps[0])], axis=1)
    for block, owner, values in zip(tap_blocks(records), (records.event, records.station), taps, strict=True):
        columns = owner[record, None] * values.shape[1] + np.arange(values.shape[1])
        found[block.name] = fixed_rows(columns, values, block.size)
    by_delay = fixed_rows(record[:, None], whitening.flat(sampled.own_partials[:, [DELAY]]), len(records.event))
    for name, matrix in (delays or {}).items():
        found[name] = by_delay @ matrix if matrix.nnz <= matrix.shape[0] else Chain(by_delay, matrix)
    residuals = whitening.flat((sampled.residual + known)[:, None])[:, 0]
    return DataSet(
        "waveforms",
        residuals,
        np.ones(len(residuals)),
        records.event_names[record],
        found | dict(operators),
        adjustable=False,
        expected_squares=whitening.expected_squares[whitening.rows],
        tags={
            "distance": records.distance[record],
            "period": whitening.period[whitening.rows] / records.windows.band[0],
        },
    )
