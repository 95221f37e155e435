"""Every prior and every constant that shapes an inversion's result, by the key under which a study may change it.

docs/priors.md is written from this module, and each model.nc records the values that were used.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Hyperparameter(NamedTuple):
    """A positive number that is expected to be `usual`, within one standard deviation of `factor` either way.

    If `factor_above` is given, that holds for larger values instead. With a `factor` of 1 the number is fixed.
    """

    name: str
    usual: float
    factor: float = 1.0
    units: str = "1"
    factor_above: float | None = None
    key: str = ""


SETTABLE: dict[str, Hyperparameter] = {}  # what the key `priors` of a set-up may change
CONSTANTS: dict[str, Hyperparameter] = {}  # what it may not


def _prior(
    key: str, name: str, usual: float, units: str = "1", factor: float = 1.0, above: float | None = None
) -> Hyperparameter:
    return SETTABLE.setdefault(key, Hyperparameter(name, usual, factor, units, above, key))


def _constant(key: str, name: str, value: float, units: str = "1") -> Hyperparameter:
    return CONSTANTS.setdefault(key, Hyperparameter(name, value, 1.0, units, None, key))


# Published models of D'' vary by 1 to 2% rms, over some hundreds to thousands of km. Where the data cannot tell the
# layer from the mantle above it, these priors keep its size, and so its errors, from falling to nothing. They are
# firmer towards strong and short anomalies, which is how the evidence reads errors that no other unknown can hold: a
# Fresnel zone on the CMB is some 8° wide, so no data can show that the field is much shorter than that.
IMAGE = (
    _prior("image", "lateral variation", 1.5, "percent", 1.4, 1.3),
    _prior("layer_means", "layer means", 1.5, "percent", 1.4),
    _prior("lateral_length", "lateral correlation length", 10.0, "degree", 1.15, 1.6),
    _prior("radial_length", "radial correlation length", 150.0, "km", 1.7),
)

OUTER_MANTLE = (
    _prior("upper_mantle", "error of the upper mantle", 1.0, "percent", 2.0),
    _prior("lower_mantle", "error of the lower mantle", 0.4, "percent", 2.0),
    _prior("beside", "error beside the target", 1.0, "percent", 1.5),
    _prior("within_layers", "variation with height within a layer", 0.7, "percent", 1.5),
)
# Longer scales may be stronger, but not weaker. Left free they would shrink, because the image can mimic them.
MANTLE_GROWTH = _prior("mantle_growth", "growth of the mantle's error with each scale", 1.0, "1", 1.01, 1.4)

EVENT_TERM = _prior("event_term", "term of an event", 0.5, "s", 2.0)
STATION_TERM = _prior("station_term", "term of a station", 0.3, "s", 2.0)
# Structure by the source, or too fine for any mesh, delays one event's waves alike at neighbouring stations.
PATCH_TERM = _prior("patch_term", "term of an event's patch of stations", 0.3, "s", 2.0)
# So does structure along the way, for neighbouring events too.
PATH_TERM = _prior("path_term", "term of a patch of events at a patch of stations", 0.2, "s", 2.0)
# Even calibrated picks have a bias, since other arrivals from D'' cross the pulses at certain distances.
BIAS = _prior("bias", "bias", 0.5, "s", 1.5)

PULSE_TAPS = _prior("pulses", "taps of the source pulses", 0.15, "1", 2.0)
ECHO_TAPS = _prior("echoes", "taps of the echoes", 0.06, "1", 2.0)

# What the theory misses in a waveform, which neighbouring records share. The residuals of neighbours give each size.
SHARED_ERRORS = (
    _prior("shared_pulses", "shared error on the pulses, over their envelope", 0.04, "1", 1.6),
    _prior("shared_coda", "shared error in the coda of each pulse, over that pulse", 0.04, "1", 1.6),
    _prior("shared_steady", "shared error throughout a window, over its peak", 0.006, "1", 1.6),
)
# About the width of a Fresnel zone of S. It grows with the square root of the period.
SHARED_REACH = _prior("shared_reach", "separation over which waveforms of 12.5 s share their errors", 500.0, "km")
# Scattered waves leave S with a spread of slownesses, and some have those of reflections from D''.
SCATTERED_SHARE = _prior("scattered_share", "share of the power of the coda of S that does not move with S", 0.15)
CODA_DECAY = _prior("coda_decay", "time in which the power of a pulse's coda falls by e", 20.0, "s")

# The terms that each record has to itself, in the order of their partials.
RECORD_TERMS = (
    _prior("record_gain", "step of a record's log gain", 0.5),
    _prior("record_static", "step of a record's static", 6.0, "s"),
    _prior("record_delay", "a record's own delay of ScS", 0.2, "s"),
    _prior("record_scs_gain", "a record's own log amplitude of ScS against S", 0.08),
    _prior("record_tstar", "a record's excess t*", 0.5, "s"),
    _prior("record_scs_tstar", "a record's excess t* of ScS alone", 0.15, "s"),
    _prior("record_phase", "a record's turn of phase", 0.1, "radian"),
    _prior("record_scs_phase", "a record's turn of phase of ScS alone", 0.05, "radian"),
    _prior("record_crosstalk", "share of the other horizontal in a record", 0.05),
    _prior("record_splitting", "splitting intensity beneath the station", 0.7, "s"),
)
CALIBRATION_DELAY = _prior("calibration_delay", "a record's own delay of ScS, while the Earth is radial", 1.5, "s")

# The D'' discontinuity is seen from 150 to 350 km above the CMB, with steps of up to 3%. A study samples only a few
# Fresnel zones of it. If those happen to be alike, that does not show that the rest is, so the priors are firm against
# maps that are flatter or smoother than usual. Otherwise they would be carried far beyond the data with small errors.
HEIGHT = (
    _prior("relief", "relief of the interface", 35.0, "km", 1.05, 1.6),
    _prior("mean_height", "mean height of the interface", 80.0, "km", 1.1),
    _prior("relief_length", "correlation length of its relief", 15.0, "degree", 1.2, 1.05),
)
STEP = (
    _prior("step_variation", "variation of its step", 0.6, "percent", 1.05, 1.7),
    _prior("mean_step", "mean of its step", 2.0, "percent", 1.2),
    _prior("step_length", "correlation length of its step", 15.0, "degree", 1.2, 1.05),
)
USUAL_HEIGHT = _prior("usual_height", "height at which an interface is expected", 250.0, "km")
# All points of a migrated image share the error of its velocities, and its steps come out too small by up to a third.
HEIGHT_BIAS = _prior("height_bias", "error of all heights of an image", 7.0, "km", 1.3)
STEP_BIAS = _prior("step_bias", "relative error of all steps of an image", 0.25, "1", 1.3)

_OF_ALL = (*IMAGE, *OUTER_MANTLE, MANTLE_GROWTH, EVENT_TERM, STATION_TERM)
OF_TIMES = (*_OF_ALL, PATCH_TERM, PATH_TERM, BIAS)
OF_WAVEFORMS = (
    *_OF_ALL,
    PULSE_TAPS,
    ECHO_TAPS,
    *SHARED_ERRORS,
    SHARED_REACH,
    SCATTERED_SHARE,
    CODA_DECAY,
    *RECORD_TERMS,
    CALIBRATION_DELAY,
)
OF_JOINT_MODELS = (*_OF_ALL, *HEIGHT, *STEP, USUAL_HEIGHT, HEIGHT_BIAS, STEP_BIAS)

OUTLIER = _constant("outlier", "residual beyond which a time loses weight", 2.5, "errors")
STATED_ERRORS_WEIGHT = _constant("stated_errors", "weight of the stated errors against the residuals", 5.0, "data")
LEAST_NOISE = _constant("least_noise", "floor of the noise of times, over their stated errors", 0.2)
PATCH_SIZE = _constant("patch_size", "side of a patch of stations or of events", 4.0, "degree")
MANTLE_VP_PER_VS = _constant("mantle_vp_per_vs", "dlnVp over dlnVs in a mantle correction without Vp", 0.5)
PARTIALS_ERROR = _constant("partials_error", "relative error of the waveforms' partials", 0.05)
COMPRESSION = _constant("compression", "share of the power of the waveforms' partials that is not stored", 3e-4)
WHITE_NOISE = _constant("white_noise", "share of a waveform's noise that is taken to be white", 0.1)
QUIETEST = _constant("quietest", "floor of a waveform's noise power, over the median", 0.3)
DEPTH_ERROR = _constant(
    "depth_error", "error of a depth from sS that the mantle above the source makes", 2.0, "percent"
)
LONGER_BAND = _constant("longer_band", "shortest period of the check with a longer band, over the set-up's", 1.6)
OTHER_PRIORS = _constant("other_priors", "factor of the checks with wider and narrower priors", 2.0)
BEYOND_CHANCE = _constant("beyond_chance", "mean squared change of a layer, over chance, that fails a check", 1.5)
NEEDED = _constant("bayes_factor", "log Bayes factor at which the data call for one more sharp structure", 3.0)
WEAKEST_STEP = _constant("weakest_step", "least step that is significant", 0.75, "percent")
CLEAR_STEP = _constant("clear_step", "the same in its errors", 3.0, "errors")
STRONGEST_STEP = _constant("strongest_step", "greatest step that is believed", 6.0, "percent")
VAGUEST_HEIGHT = _constant("vaguest_height", "greatest error of a significant height", 20.0, "km")
LOWEST_INTERFACE = _constant("lowest_interface", "least height of an interface", 100.0, "km")
LOWEST_OF_TWO = _constant("lowest_of_two", "least height of the lower of two interfaces", 60.0, "km")
THINNEST_LENS = _constant("thinnest_lens", "least distance between two interfaces", 60.0, "km")
LOWER_HEIGHT = _constant("lower_height", "height expected of the lower of two interfaces, over the upper's", 0.5)
# Published zones are 5 to 50 km thick, with Vs down by 5 to 45% and the density up by as much as 10%.
BASAL_THICKNESSES, BASAL_CHANGES = (10.0, 18.0, 28.0, 40.0), (-30.0, -20.0, -13.0, -8.0, 10.0)  # km, percent
BASAL_DENSITY = _constant("basal_density", "rise of density in a slow basal layer, over its fall of Vs", 0.2)
BASAL_SHARE = _constant("basal_share", "rms of the share of a basal layer that is present at a place", 0.5)
BASAL_LENGTH = _constant("basal_length", "correlation length of that share", 6.0, "degree")
BASAL_THEORY = _constant("basal_theory", "relative error of a basal layer's strength from its theory", 0.15)
# A broad pile, which lies far outside the priors, can pass for a basal layer of three or four errors over a wide area.
CLEAR_BASAL = _constant("clear_basal", "share that a basal layer must reach somewhere", 5.0, "errors")
WEAKEST_BASAL = _constant("weakest_basal", "least strength of a basal layer that is significant", 100.0, "percent km")
BASAL_PROBE = _constant("basal_probe", "radius of the basal layer whose detection is appraised", 4.0, "degree")
BASAL_CONTRAST = _constant("basal_contrast", "step to the lowest voxel that warns of a basal layer", 4.0, "percent")
BASAL_HINT = _constant("basal_hint", "step to the lowest radial layer at which a basal one is tried", 2.5, "percent")
SAME_INTERFACE = _constant("same_interface", "distance within which two models have the same interface", 30.0, "km")
ARRIVAL_REACH = _constant("arrival_reach", "width of the stack in which an arrival must be seen", 5.0, "degree")
CLEAR_ARRIVAL = _constant("clear_arrival", "least amplitude of that arrival", 2.0, "errors")
REFLECTION_REACH = _constant("reflection_reach", "reach of a reflection about its bounce point", 3.0, "degree")


@dataclass(frozen=True)
class Priors:
    """What a study expects in place of the defaults: by key, a `usual` value, a `factor`, or both."""

    changes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __getitem__(self, default: Hyperparameter) -> Hyperparameter:
        """A hyperparameter as the study expects it. A factor that it gives holds on both sides."""
        given = {key: value for key, value in self.changes.get(default.key, {}).items() if value is not None}
        return default._replace(**given, factor_above=None if "factor" in given else default.factor_above)

    def __or__(self, other: "Priors") -> "Priors":
        """These changes, with those of `other` on top."""
        return Priors({**self.changes, **other.changes})

    def every(self) -> list[Hyperparameter]:
        """All priors as the study expects them, and then the constants."""
        return [self[item] for item in SETTABLE.values()] + list(CONSTANTS.values())
