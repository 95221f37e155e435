"""The section `simulation`."""

from typing import Any, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from lowermost.settings.base import Latitude, Longitude, Positive, Settings


class SimulatedChanges(Settings):
    """Changes besides that of isotropic Vs."""

    dlnvsh: float = Field(0.0, ge=-10, le=10, description="Change of Vsh alone, percent.")
    dlnvsv: float = Field(0.0, ge=-10, le=10, description="Change of Vsv alone, percent.")
    dlnvp: float = Field(0.0, ge=-10, le=10, description="Change of Vph and Vpv, percent.")
    dlnq: float = Field(0.0, ge=-90, le=900, description="Change of the Q of shear, percent: -50 halves it.")

    @model_serializer(mode="wrap")
    def _only_what_changes(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out the changes that are 0, so that an isotropic body is recorded by its `dlnvs` alone."""
        return {
            key: value for key, value in serialise(self).items() if value or key not in SimulatedChanges.model_fields
        }

    @property
    def changes(self) -> dict[str, float]:
        """Those that are not 0, in percent, by their names in `RadialModel.changed`."""
        every = {"vsh": self.dlnvsh, "vsv": self.dlnvsv, "vp": self.dlnvp, "q": self.dlnq}
        return {name: change for name, change in every.items() if change}


class SimulatedBody(SimulatedChanges):
    """A smooth anomaly beneath the discontinuity. Its changes are those at its centre on the CMB, and fade upward."""

    latitude: Latitude = Field(description="Latitude of its centre, degrees.")
    longitude: Longitude = Field(description="Longitude of its centre, degrees.")
    radius: Positive = Field(description="Angle from the centre at which it has half its strength, degrees.")
    dlnvs: float = Field(0.0, ge=-10, le=10, description="Change of Vs, percent. `dlnvsh` and `dlnvsv` add to it.")


class SimulatedUndulation(Settings):
    """A sine wave of relief with straight crests. One that is much longer than the imaged area is a slope."""

    latitude: Latitude = Field(description="Latitude of a place where it rises through the mean height, degrees.")
    longitude: Longitude = Field(description="Longitude of that place, degrees.")
    azimuth: float = Field(ge=-360, le=360, description="Direction in which it rises there, degrees from north.")
    amplitude: Positive = Field(description="Height of its crests above the mean, km.")
    wavelength: float = Field(ge=5, description="Angle from crest to crest, degrees.")


class SimulatedExtent(Settings):
    """The circle outside which there is no discontinuity."""

    latitude: Latitude = Field(description="Latitude of its centre, degrees.")
    longitude: Longitude = Field(description="Longitude of its centre, degrees.")
    radius: float = Field(gt=0, lt=180, description="Angle from the centre at which the step is halved, degrees.")
    edge: float = Field(6, ge=2, description="Width of the rim over which the step dies out, degrees.")


class SimulatedLens(Settings):
    """A flat second discontinuity beneath the first, such as the bottom of a lens of post-perovskite."""

    height: float = Field(120, ge=20, le=500, description="Its height above the CMB, km.")
    jump: float = Field(-3.0, ge=-10, le=10, description="Its increase of Vs downward, percent, kept down to the CMB.")


class SimulatedPatch(Settings):
    """The circle outside which there is no basal layer."""

    latitude: Latitude = Field(description="Latitude of its centre, degrees.")
    longitude: Longitude = Field(description="Longitude of its centre, degrees.")
    radius: float = Field(gt=0, lt=180, description="Angle from the centre to its edge, degrees.")


class SimulatedBasalLayer(Settings):
    """A thin layer on the CMB, such as an ultra-low-velocity zone."""

    thickness: float = Field(20, ge=2, le=60, description="Its thickness, km.")
    dlnvs: float = Field(-20.0, ge=-50, le=20, description="Its change of Vs, percent.")
    dlnvp: float = Field(0.0, ge=-20, le=20, description="Its change of Vp, percent.")
    dlnrho: float = Field(0.0, ge=-20, le=30, description="Its change of density, percent.")
    patch: SimulatedPatch | None = Field(
        None, description="Records whose midpoints lie here have the whole layer, and others none. Default: everywhere."
    )


class SimulatedMantle(Settings):
    """A random 3-D mantle above D''. What is known of it becomes the mantle correction named `simulated`."""

    upper: float = Field(1.5, ge=0, le=5, description="Rms dlnVs above 250 km depth, percent.")
    lower: float = Field(0.4, ge=0, le=2, description="Rms dlnVs below 700 km depth, percent.")
    known: float = Field(0.67, ge=0, le=1, description="Share of its long wavelengths that the correction holds.")


class SimulatedSources(Settings):
    """How the true sources differ from those of the catalogue."""

    moment: float = Field(0.2, ge=0, le=1, description="Standard deviation of the logarithm of the moment.")
    time: float = Field(1.5, ge=0, le=10, description="Standard deviation of the centroid time, s.")
    pulse: float = Field(
        1.0, ge=0, le=1.5, description="Three subevents are spread over this share of the catalogue's duration."
    )


class SimulatedSites(Settings):
    """What the ground beneath each station does to its records. All are standard deviations."""

    echo: float = Field(0.15, ge=0, le=0.5, description="Of the amplitude of an echo, 4 to 18 s late.")
    delay: float = Field(0.7, ge=0, le=5, description="Of the delay, s.")
    gain: float = Field(0.15, ge=0, le=1, description="Of the logarithm of the gain.")


_LOWEST, _HIGHEST = 60, 590  # km above the CMB, of the discontinuity
_BODIES = [
    SimulatedBody(latitude=11, longitude=-87, radius=7, dlnvs=2.0),
    SimulatedBody(latitude=9, longitude=-75, radius=7, dlnvs=-2.5),
]


class SimulationSettings(Settings):
    """Raw seismograms of a known, spherical Earth: the reference model with a D'' discontinuity and some bodies."""

    method: Literal["dsm", "rays"] = Field(
        "dsm", description="Complete DSM synthetics with Born scattering, or quick ray pulses with ray delays."
    )
    events: int = Field(16, ge=2, le=200, description="Number of events, unless the study has its own `events`.")
    stations: int = Field(96, ge=4, le=2000, description="Number of stations, unless the study has its own `stations`.")
    height: float = Field(
        250, ge=_LOWEST, le=_HIGHEST, description="Mean height of the D'' discontinuity above the CMB, km."
    )
    jump: float = Field(2.0, ge=-10, le=10, description="Its increase of Vs downward, percent.")
    profile: Literal["fading", "constant"] = Field(
        "fading", description="Whether that change fades to 0 at the CMB, or keeps its size all the way down."
    )
    relief: list[SimulatedUndulation] = Field([], description="Slopes and undulations, which add to the height.")
    extent: SimulatedExtent | None = Field(None, description="Where the discontinuity is. Default: everywhere.")
    lens: SimulatedLens | None = Field(None, description="A second discontinuity beneath it. Default: none.")
    ulvz: SimulatedBasalLayer | None = Field(None, description="A thin layer on the CMB. Default: none.")
    bodies: list[SimulatedBody] = Field(_BODIES, description="Fast and slow bodies beneath the discontinuity.")
    layer: SimulatedChanges = Field(
        SimulatedChanges(), description="Uniform changes between the CMB and the discontinuity, all over the globe."
    )
    scattering: Literal["auto", "complete"] = Field(
        "auto",
        description="With `complete`, R, T and Z all see the bodies. With `auto` they do if a body changes more than "
        "isotropic Vs; otherwise only T does, which is much quicker.",
    )
    noise: float = Field(0.005, ge=0, description="Rms noise, as a fraction of an event's median horizontal peak.")
    noise_spread: float = Field(
        1, ge=1, le=10, description="Factor by which the noise typically differs between stations."
    )
    microseisms: bool = Field(False, description="Give the noise the Earth's spectrum, in place of a flat one.")
    mantle: SimulatedMantle | None = Field(None, description="A 3-D mantle above. Default: the reference model's.")
    sources: SimulatedSources | None = Field(None, description="Errors of the catalogue. Default: none.")
    sites: SimulatedSites | None = Field(None, description="Echoes, delays and gains of stations. Default: none.")
    faults: bool = Field(True, description="Give four stations a wrong polarity, gain, orientation and clock.")

    @model_validator(mode="after")
    def _rays_see_only_vs(self) -> "SimulationSettings":
        if self.method == "rays" and any(part.changes for part in (self.layer, *self.bodies)):
            raise ValueError("the method rays knows only isotropic Vs. Use dsm for dlnvsh, dlnvsv, dlnvp and dlnq.")
        return self

    @model_validator(mode="after")
    def _discontinuity_fits(self) -> "SimulationSettings":
        if (self.relief or self.extent) and self.method == "rays":
            raise ValueError("the method rays knows only a flat discontinuity. Use dsm for `relief` and `extent`.")
        if (self.relief or self.extent) and not self.jump:
            raise ValueError("`relief` and `extent` shape the discontinuity, but `jump` is 0. Give it a size.")
        reach = sum(wave.amplitude for wave in self.relief)
        if self.height - reach < _LOWEST or self.height + reach > _HIGHEST:
            raise ValueError(
                f"with its relief the discontinuity may lie from {self.height - reach:g} to {self.height + reach:g} km "
                f"above the CMB. Keep it within {_LOWEST} to {_HIGHEST} km."
            )
        if (self.lens or self.ulvz) and self.method == "rays":
            raise ValueError("the method rays knows only one discontinuity. Use dsm for `lens` and `ulvz`.")
        if self.lens and self.extent:
            raise ValueError("the bottom of a `lens` lies all over the globe, so its top cannot have an `extent`.")
        if self.lens and self.lens.height >= self.height - reach:
            raise ValueError(
                f"`lens.height` must lie below the discontinuity, which reaches down to {self.height - reach:g} km."
            )
        return self
