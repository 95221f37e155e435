"""Lenses and ultra-low-velocity zones in an independent solver's Earths, and no structure where there is none."""

from functools import cache

import pytest

pytestmark = [pytest.mark.study, pytest.mark.long, pytest.mark.validation]
FLAT, RAMPS = ("flat-rough", "flat-real4"), ("ramp-rough", "ramp-real9")
EARTHS = (*FLAT, *RAMPS, "ramp-clean", "lens-real1", "ulvz-real2", "edge-real3")
# Earth, figure of score.py, and the least and the most that it may be.
LIMITS = [
    ("lens-real1", "reflector_found", 0.7, None),
    ("lens-real1", "lower_reflector_found", 0.5, None),
    ("lens-real1", "correlation", 0.92, None),
    ("ulvz-real2", "ulvz_found", 0.7, None),
    ("ulvz-real2", "false_ulvz", None, 0.1),
    ("ulvz-real2", "ulvz_strength_ratio", 0.5, 1.5),
    ("ulvz-real2", "ulvz_within_two_errors", 0.7, None),
    ("ulvz-real2", "rms_error_above_50_km", None, 0.5),
    *((earth, "reflector_found", 0.8, None) for earth in RAMPS),
    *((earth, "false_interface", None, 0.05) for earth in EARTHS),
    *((earth, "false_ulvz", None, 0.05) for earth in (*FLAT, "lens-real1")),
]
MISSED = {
    ("lens-real1", "lower_reflector_found"): "the bottom of the lens is not significant",
    ("ramp-clean", "false_interface"): "a second interface at 80 km, in 30% of the area",
}
CASES = [
    pytest.param(*row, marks=[pytest.mark.xfail(reason=MISSED[row[:2]])] if row[:2] in MISSED else []) for row in LIMITS
]


@pytest.fixture(scope="module")
def score(run_corridor, score_corridor):
    """The figures of an Earth's joint model."""
    return cache(lambda earth: score_corridor(run_corridor(earth, "joint"), earth)["joint/all"])


@pytest.mark.parametrize(("earth", "figure", "least", "most"), CASES)
def test_a_figure_is_within_its_limit(score, check, earth, figure, least, most):
    check(f"{earth}, joint/all: {figure}", score(earth)[figure], least, most)
