"""A model as named blocks of unknowns."""

from dataclasses import dataclass

from lowermost.arrays import TextArray
from lowermost.model.priors import Prior

VELOCITY = "dlnvs"  # the name of the block of shear velocities in the target volume, in percent


@dataclass(frozen=True, eq=False)
class Block:
    """Unknowns of one kind, such as dlnVs in D'' or a term for each event.

    Attributes:
        name: what data sets call the block.
        size: the number of its coefficients.
        prior: their covariance before the data are seen. Their prior mean is 0.
        nuisance: whether the block is solved for only because it would otherwise leak into the image.
        labels: a name for each coefficient, if other problems may share some of them.
        local: whether each coefficient belongs to one station, so that no datum senses those of two. Such unknowns are
            eliminated station by station, and may be far more than a dense matrix could hold.
    """

    name: str
    size: int
    prior: Prior
    nuisance: bool = False
    labels: TextArray | None = None
    local: bool = False
