"""A set-up of the section `waveform_inversion`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from lowermost.earth.reference import MODEL_NAMES
from lowermost.model.ties import Ties, completed
from lowermost.routes.common.appraisal_settings import AppraisalSettings, Position
from lowermost.routes.common.basis_settings import BasisSettings
from lowermost.routes.common.inversion_settings import MATERN, Damping, Regularisation, fill_in
from lowermost.routes.common.prior_settings import WaveformPriors
from lowermost.settings.base import Band, Positive, Range, Settings, listed

MOST_VOXELS = 50_000
MOST_VOXELS_OF_KONISHI = 2500  # for the solvers cg and damped, whose checks keep many more equations
# The keys of a set-up that each step depends on.
DATA_KEYS = ("band", "data", "grid")
RADIAL_KEYS = ("redundancy", "iterations")
PARTIAL_KEYS = ("quadrature", "batches")
POSTERIOR_KEYS = ("priors", "basis", "regularisation", "prior_mean")
SOLVE_KEYS = ("solver", "redundancy", "vectors", "regularisation", "damping")
_START_WORDS = ("reference", "inverted", *MODEL_NAMES)
Check = Literal["noise", "block", "halves", "splits", "no_statics", "other_start", "coarser", "shallow", "born_error"]

# These checks repeat the inversion in ways that only the solvers cg and damped keep the equations for.
KONISHI_CHECKS: list[Check] = ["no_statics", "other_start", "coarser", "shallow"]


def equation_megabytes(voxels: float) -> float:
    """The memory that the normal equations of the solvers cg and damped take, with all their subsets."""
    return max(33 * 12e-6 * voxels**2, min(87 * 12e-6 * voxels**2, 750))


def posterior_megabytes(voxels: float, records: float) -> float:
    """The memory that the default method takes for its compressed partials and for the factor of its posterior."""
    return 4e-6 * voxels * (records + 2000) + 0.04 * records + 40e-6 * min(voxels + 2500, 8000) ** 2


def refuse_large_grid(voxels: int, limit: int = MOST_VOXELS) -> None:
    """Raise ValueError past the limit."""
    if voxels > limit:
        megabytes = posterior_megabytes(voxels, 20_000) if limit == MOST_VOXELS else equation_megabytes(voxels)
        raise ValueError(
            f"{voxels:,} voxels would need {megabytes / 1000:,.1f} GB; the limit is {limit:,}. "
            "Raise grid.size or grid.layer, or give a smaller grid.shape about a grid.centre."
        )


def model_files(*starts: str | None) -> list[str]:
    """Those of the starting models that are files."""
    return [start for start in starts if start and start.lower() not in _START_WORDS]


def _letters(given: Any) -> Any:
    """Components as a list or as one word such as RTZ, in any case and order."""
    words = listed(given)
    if not isinstance(words, list) or not all(isinstance(word, str) for word in words):
        return words
    letters = {letter for word in words for letter in word.upper() if letter not in ", "}
    return sorted(letters, key="TRZ".find) if letters <= set("TRZ") else words


class ParameterPriors(WaveformPriors):
    """The priors of a waveform inversion, with those of the parameters beside Vs."""

    anisotropy: Positive = Field(Ties.anisotropy, le=10, description="Rms of dlnVsh − dlnVsv, percent.")
    vp_per_vs: float = Field(
        Ties.vp_per_vs, ge=-2, le=2, description="The part of dlnVp that follows dlnVs, over dlnVs."
    )
    vp: Positive = Field(Ties.vp, le=10, description="Rms of the rest of dlnVp, percent. A small one ties Vp to Vs.")
    q_per_vs: float = Field(
        Ties.q_per_vs, ge=-50, le=50, description="The part of dlnQ that follows dlnVs, over dlnVs."
    )
    q: Positive = Field(Ties.q, le=100, description="Rms of the rest of dlnQ, percent.")

    @property
    def ties(self) -> Ties:
        """What is expected of the parameters beside Vs."""
        return Ties(self.anisotropy, self.vp, self.q, self.vp_per_vs, self.q_per_vs)


class WaveformSelection(Settings):
    """Which stretches of which records are inverted."""

    components: Annotated[list[Literal["T", "R", "Z"]], BeforeValidator(_letters)] = Field(
        ["T"], min_length=1, description="T holds S and ScS or Sdiff. R also holds SKS, and Z holds P and PcP or Pdiff."
    )
    quantity: Literal["velocity", "displacement"] = Field(
        "velocity", description="What is fitted. Displacement gives long-period noise far more weight."
    )
    distance: Range = Field((50, 85), description="Epicentral distances, degrees. Default: up to 105 with R or Z.")
    before: float = Field(20, ge=5, le=100, description="The window starts this long before its first phase, s.")
    after: float = Field(
        35, ge=10, le=200, description="It ends this long after its last. Depth phases are kept out of it, s."
    )
    amplitude_ratio: Band = Field((0.5, 2), description="Allowed peak of the record over that of the synthetic.")
    correlation: float = Field(0.5, ge=-1, lt=1, description="Least correlation of record and synthetic.")
    statics: bool = Field(True, description="Shift each record so that its S agrees with the synthetic's.")
    relocate: bool = Field(True, description="Correct each event's depth where its sS shows the catalogue to be wrong.")
    longest_shift: Positive = Field(12, le=30, description="Records that need a larger static are dropped, s.")

    @model_validator(mode="after")
    def _sees_the_lowermost_mantle(self) -> "WaveformSelection":
        if self.components != ["T"]:
            fill_in(self, distance=(50.0, 105.0))
        if self.distance[0] < 30 or self.distance[1] > 150:
            raise ValueError(f"give distances between 30 and 150 degrees, not {list(self.distance)}.")
        return self


class VoxelGrid(Settings):
    """The voxels. What is not given follows from the rays of the selected records."""

    size: float = Field(5, ge=0.5, le=90, description="Side of a voxel, degrees.")
    layer: float = Field(50, ge=10, description="Its thickness, km.")
    height: Positive = Field(400, le=1500, description="Top of the grid above the CMB, km.")
    centre: Position | None = Field(None, description="Latitude and longitude of the grid's middle, degrees.")
    azimuth: float | None = Field(
        None, ge=-360, le=360, description="Direction of its first axis, degrees from north. Default: along the paths."
    )
    shape: tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(ge=1)]] | None = Field(
        None, description="Number of voxels along and across that direction."
    )

    @model_validator(mode="after")
    def _fits(self) -> "VoxelGrid":
        if self.layers < 1 or abs(self.layers * self.layer - self.height) > 1e-6:
            raise ValueError(f"the height {self.height:g} km is no whole number of layers of {self.layer:g} km.")
        if self.shape and (self.shape[0] * self.size > 360 or self.shape[1] * self.size > 180):
            raise ValueError("the grid laps the globe. Give at most 360 degrees along and 180 across.")
        refuse_large_grid(self.layers * (self.shape[0] * self.shape[1] if self.shape else 1))
        return self

    @property
    def layers(self) -> int:
        """Number of layers."""
        return round(self.height / self.layer)


class WaveformAppraisal(AppraisalSettings):
    """The tests that every inversion has, and those of Konishi et al. (2014)."""

    noise: Literal["misfit", "none"] = Field(
        "none",
        description="Noise in the recovery `tests`: as large as the model's misfit per independent datum, or none.",
    )
    checks: Annotated[list[Check], BeforeValidator(listed)] = Field(
        ["noise", "block", "halves", "splits", "no_statics", "other_start", "coarser", "shallow", "born_error"],
        description="A checkerboard with and without white noise; a block; ten random halves of the events; thirds by "
        "event, station and turning point; no statics; another starting model; coarser grids; cosines with the "
        "partials of shallow structure; the Born error. With the solver bayesian, thirds are by event alone, and "
        "no_statics, other_start, coarser and shallow are left out.",
    )
    other_start: str | None = Field(
        None, description="As `start`. Default: inverted if the start is the reference model, else reference."
    )

    def input_files(self) -> list[str]:
        return super().input_files() + model_files(self.other_start)


class WaveformSetup(Settings):
    """Inversion of waveforms for velocities, anisotropy and Q in voxels."""

    band: Band = Field((12.5, 200), description="Periods of the band-pass on records, synthetics and partials, s.")
    data: WaveformSelection = Field(WaveformSelection(), description="Windows, selection and statics.")
    grid: VoxelGrid = Field(VoxelGrid(), description="The voxels.")
    parameters: Annotated[list[Literal["vs", "vsh", "vsv", "vp", "q"]], BeforeValidator(listed)] = Field(
        ["vs"], min_length=1, description="What is solved for. Without a shear velocity among them, vs is added."
    )
    priors: ParameterPriors = Field(ParameterPriors(), description="What is expected before the data are seen.")
    start: str = Field(
        "inverted",
        description="Starting model: inverted (by the 1-D inversion), reference, or a radial model. Default: reference "
        "for the solvers cg and damped.",
    )
    iterations: int = Field(5, ge=1, le=50, description="Most iterations of the 1-D inversion.")
    quadrature: float = Field(1, ge=1, le=4, description="Factor on the integration points along each side of a voxel.")
    batches: int = Field(1, ge=1, le=1000, description="Jobs among which the partials are divided.")
    basis: BasisSettings | None = Field(
        None, description="Solve in this basis, over the grid's height, with the voxels only for the partials."
    )
    mantle: str | None = Field(None, description="Name of the mantle correction, or `none`. Default: the first.")
    prior_mean: str | None = Field(
        None, description="Name of a model of `corrections.mantle` that the image keeps to where the data say nothing."
    )
    solver: Literal["bayesian", "cg", "damped"] = Field(
        "bayesian",
        description="bayesian: solve for pulses, echoes and the mantle too, with priors set from the data. cg: "
        "conjugate gradients, stopped early (Konishi et al.). damped: damped least squares. Default: cg with "
        "`vectors`, `redundancy`, no statics or a check that needs it, and damped with a `damping`.",
    )
    redundancy: float = Field(1000, ge=1, description="α of AIC: seconds of waveform per independent datum.")
    vectors: int | None = Field(None, ge=1, le=500, description="Number of CG vectors. Default: that of least AIC.")
    regularisation: Regularisation = Field(MATERN, description="What is kept small. Default: norm for cg and damped.")
    damping: Damping = Field(Damping(), description="How small, for the solver damped.")
    appraisal: WaveformAppraisal = Field(WaveformAppraisal(), description="Tests of the model.")

    @property
    def bayesian(self) -> "WaveformSetup":
        """The set-up of the default method whose posterior gives this one its errors. It may be this one itself."""
        if self.solver == "bayesian":
            return self
        return WaveformSetup(**{key: getattr(self, key) for key in (*DATA_KEYS, *PARTIAL_KEYS, "mantle", "priors")})

    @property
    def solved(self) -> tuple[str, ...]:
        """The parameters that are solved for, in their fixed order."""
        return completed(self.parameters)

    @model_validator(mode="after")
    def _method(self) -> "WaveformSetup":
        named, checks = self.model_fields_set, self.appraisal
        needs_cg = "checks" in checks.model_fields_set and set(checks.checks) & set(KONISHI_CHECKS)
        if self.vectors or "redundancy" in named or not self.data.statics or needs_cg or checks.other_start:
            fill_in(self, solver="cg")
        if "damping" in named and (self.solver != "cg" or self.damping != Damping()) and not self.vectors:
            fill_in(self, solver="bayesian" if self.damping.kind == "evidence" else "damped")
        if self.solver != "bayesian":
            fill_in(self, start="reference", regularisation=Regularisation(kind="norm"))
            if self.grid.shape:
                refuse_large_grid(self.grid.layers * self.grid.shape[0] * self.grid.shape[1], MOST_VOXELS_OF_KONISHI)
        return self

    @model_validator(mode="after")
    def _keys_apply(self) -> "WaveformSetup":
        of_konishi = self.solver != "bayesian"
        if of_konishi and (self.basis or self.damping.kind == "evidence"):
            raise ValueError("`basis` and `damping: evidence` need `solver: bayesian`.")
        if not of_konishi and (self.vectors or self.damping.kind not in ("evidence", "cross_validation")):
            raise ValueError("`solver: bayesian` takes no `vectors` or `damping`. Use the solver cg or damped.")
        if "vs" in self.parameters and {"vsh", "vsv"} & set(self.parameters):
            raise ValueError("`vs` is vsh and vsv changed together. Give either it, or one or both of those.")
        if of_konishi and (self.solved != ("vs",) or self.data.components != ["T"]):
            raise ValueError("`parameters` and `data.components` other than vs and T need `solver: bayesian`.")
        if self.grid.shape:
            refuse_large_grid(len(self.solved) * self.grid.layers * self.grid.shape[0] * self.grid.shape[1])
        if self.solver == "cg" and self.damping != Damping():
            raise ValueError("`damping` needs `solver: damped`. Conjugate gradients are stopped by `vectors` or AIC.")
        if self.solver == "damped" and self.vectors:
            raise ValueError("`vectors` needs `solver: cg`.")
        if self.band[0] > 50:
            raise ValueError(f"S and ScS are lost at periods over {self.band[0]:g} s. Start `band` at 50 s or less.")
        return self

    def starting_model(self, role: str) -> str:
        """The start of the inversion (`role` main), or that of the test with another one (`role` other)."""
        usual = "inverted" if self.start.lower() == "reference" else "reference"
        start = self.start if role == "main" else self.appraisal.other_start or usual
        return start.lower() if start.lower() in _START_WORDS else start

    def input_files(self) -> list[str]:
        return model_files(self.start) + self.appraisal.input_files()
