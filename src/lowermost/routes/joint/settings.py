"""A set-up of the section `joint`."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from lowermost.routes.common.appraisal_settings import AppraisalSettings
from lowermost.routes.common.prior_settings import JointPriors
from lowermost.settings.base import Settings, listed


class JointSetup(Settings):
    """One model from the data of the other routes, in the basis of the waveform inversion or else the tomography."""

    tomography: str | None = Field(None, description="The set-up whose times are used, or none. Default: the first.")
    waveform_inversion: str | None = Field(
        None, description="The set-up whose waveforms are used, or none. Default: the first."
    )
    migration: Annotated[list[str], BeforeValidator(listed)] | None = Field(
        None,
        description="The set-ups whose reflectors are used for a discontinuity, or none. Default: the first of each "
        "phase.",
    )
    discontinuity: bool = Field(
        False, description="Also weigh sharp structures: one discontinuity, two, and a thin layer on the CMB."
    )
    priors: JointPriors = Field(JointPriors(), description="What is expected, on top of the priors of those set-ups.")
    appraisal: AppraisalSettings = Field(
        AppraisalSettings(), description="Tests of the model. Those of the relief and of each kind of data always run."
    )

    def input_files(self) -> list[str]:
        return self.appraisal.input_files()
