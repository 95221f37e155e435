"""A set-up of the `tomography` section: data, kernel, basis and regularisation, freely combined."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from lowermost.data.picks.settings import Pairs
from lowermost.routes.common.appraisal_settings import AppraisalSettings
from lowermost.routes.common.basis_settings import BasisSettings
from lowermost.routes.common.inversion_settings import EVIDENCE, MATERN, Damping, KindSettings, Regularisation, fill_in
from lowermost.routes.common.prior_settings import TimePriors
from lowermost.settings.base import Positive, Range, Settings, listed

Thickness = Annotated[float, Field(ge=10, le=2200)]
DATA_KEYS = ("thickness", "mantle", "data", "kernel", "basis")  # that choose the times and their kernels
MOST_DIRECT = 15_000  # unknowns of a dense eigenproblem


def _by_pair(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    return {TypeAdapter(Pairs).validate_python(pair)[0]: value for pair, value in given.items()}


class Thinning(Settings):
    """Removal of redundant paths (Kuo et al. 2000, section 2)."""

    cell: float = Field(5, ge=0.5, le=30, description="Paths through the same cells of this size are alike, degrees.")
    keep: int = Field(
        3, ge=1, description="Paths kept of each kind: the best graded, then those of the deepest events."
    )


class DataSelection(Settings):
    """Which of the accepted picks are inverted, and how they are weighted."""

    pairs: Pairs = Field([], description="Phase pairs. Default: all.")
    worst_grade: Literal["A", "B", "C"] = Field("C", description="Picks of a lower grade are left out.")
    distance: Range = Field((0, 180), description="Epicentral distances, degrees.")
    distance_by_pair: Annotated[dict[str, Range], BeforeValidator(_by_pair)] = Field(
        {}, description="Distances for single pairs, in place of `distance`, such as {S-SKS: [90, 140]}."
    )
    largest_residual: Positive | None = Field(None, description="Larger corrected residuals are left out, s.")
    thinning: Thinning | None = Field(None, description="Thin redundant paths.")
    weights: Literal["sigma", "kuo", "uniform"] = Field(
        "sigma", description="Errors: each pick's own with `error_floor`, Kuo's budget by grade, or 1 s for all."
    )
    error_floor: Positive = Field(0.5, description="Error of the theory, added in quadrature to each pick's own, s.")


class KernelSettings(KindSettings):
    """How a time depends on the model."""

    kind: Literal["profiled", "ray", "fresnel", "finite_frequency", "wavefield"] = Field(
        "profiled",
        description="profiled: fresnel, with the exact depth profile for S near and in the core's shadow. Or ray "
        "theory, Castle's Fresnel ellipse, 3-D banana-doughnut kernels, or the exact kernels from DSM wavefields.",
    )
    period: float | None = Field(
        None, ge=1, le=100, description="Dominant period of every pulse, s. Default: each pick's own, or else 20."
    )
    onset_factor: float = Field(0.6, gt=0.1, le=1, description="Effective period of onset and peak picks, as a share.")
    batches: int = Field(1, ge=1, le=1000, description="Jobs among which the picks are divided.")


class Refinement(Settings):
    """A second inversion, of what the first leaves, added to it: the hybrid model of Kuo et al. (2000)."""

    basis: BasisSettings = Field(BasisSettings(kind="blocks", size=4.5), description="Blocks or a mesh.")
    regularisation: Regularisation = Field(Regularisation(kind="gradient"), description="Of the second step.")
    damping: Damping = Field(Damping(), description="Of the second step.")


class TomographyAppraisal(AppraisalSettings):
    """The appraisal, with the scans that repeat a travel-time inversion."""

    thicknesses: Annotated[list[Thickness], BeforeValidator(listed)] = Field(
        [], description="Invert again for each of these thicknesses, km."
    )
    mantles: Annotated[list[str], BeforeValidator(listed)] = Field(
        [], description="Invert again under each of these mantle corrections, by name; `none` is no correction."
    )


class TomographySetup(Settings):
    """One inversion of differential times for dlnVs in a layer on the CMB."""

    thickness: Thickness = Field(290, description="Height of the target volume above the CMB, km.")
    mantle: str | None = Field(None, description="Name of the mantle correction, or `none`. Default: the first.")
    data: DataSelection = Field(DataSelection(), description="Selection and weights.")
    kernel: KernelSettings = Field(KernelSettings(), description="Sensitivity.")
    basis: BasisSettings = Field(BasisSettings(), description="Parameterisation.")
    regularisation: Regularisation = Field(
        MATERN, description="What is kept small. Default: castle with any damping but evidence."
    )
    damping: Damping = Field(
        EVIDENCE, description="How small. Default: cross_validation with a `solver`, `keep_degree` or `refinement`."
    )
    prior_mean: str | None = Field(
        None, description="Name of a model of `corrections.mantle` that the image keeps to where the data say nothing."
    )
    priors: TimePriors = Field(TimePriors(), description="What is expected before the data are seen.")
    keep_degree: int | None = Field(None, ge=1, description="L_s: of harmonics inverted to degree L, keep these.")
    refinement: Refinement | None = Field(None, description="A second step in a finer basis.")
    solver: Literal["auto", "model_space", "data_space", "iterative"] = Field(
        "auto", description="All give the same model. auto takes the cheapest for the size."
    )
    appraisal: TomographyAppraisal = Field(TomographyAppraisal(), description="Tests and interpretation.")

    @property
    def bases(self) -> list[BasisSettings]:
        """The basis of each step."""
        return [self.basis] if self.refinement is None else [self.basis, self.refinement.basis]

    @property
    def bayesian(self) -> "TomographySetup":
        """The set-up of the default method whose posterior gives this one its errors. It may be this one itself."""
        if self.damping.kind == "evidence":
            return self
        return TomographySetup(**{key: getattr(self, key) for key in (*DATA_KEYS, "priors")})

    @model_validator(mode="after")
    def _method(self) -> "TomographySetup":
        if self.solver != "auto" or self.keep_degree or self.refinement:
            fill_in(self, damping=Damping())
            if "evidence" in (self.damping.kind, (self.refinement or self).damping.kind):
                raise ValueError("`damping: evidence` takes no `solver`, `keep_degree` or `refinement`. Remove one.")
        if self.damping.kind != "evidence":
            fill_in(self, regularisation=Regularisation())
        return self

    @model_validator(mode="after")
    def _consistent(self) -> "TomographySetup":
        first, last = self.bases[0], self.bases[-1]
        if self.keep_degree is not None and (first.kind != "harmonics" or self.keep_degree > first.degree):
            raise ValueError("`keep_degree` needs a basis of harmonics of at least that degree.")
        if self.refinement and (last.kind == "harmonics" or (first.layers, first.linear) != (last.layers, last.linear)):
            raise ValueError("a refinement needs blocks or a mesh, with the `layers` and `radial` of the first basis.")
        if self.refinement and first.radius is not None:
            raise ValueError("a refinement needs a global first basis. Remove its `centre` and `radius`.")
        first.refuse_wide(self.regularisation)
        last.refuse_wide((self.refinement or self).regularisation)
        largest = max(basis.coefficients for basis in self.bases)
        if self.solver == "model_space" and largest > MOST_DIRECT:
            raise ValueError(
                f"model_space would need about {48e-9 * largest**2:,.0f} GB for {largest:,} coefficients. "
                f"The limit is {MOST_DIRECT:,}: use `solver: auto`."
            )
        tests = self.appraisal
        heights = [body.heights[0] for body in (tests.cylinders, tests.disk) if body.heights] + [tests.height or 0]
        if max(heights) >= self.thickness:
            raise ValueError(f"the appraisal tests at {max(heights):g} km, above the model. Give heights within it.")
        if "degrees" in tests.tests and first.radius is not None:
            raise ValueError("the test `degrees` needs a global basis. Use `checkerboard` for a regional one.")
        return self

    def input_files(self) -> list[str]:
        return self.appraisal.input_files()
