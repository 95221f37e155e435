from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq

from lowermost.dsm.solver.excitation import Gather, Source
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.seismograms import displacement, impulse_spectra, seismograms
from lowermost.dsm.solver.spectrum import Frequencies
from lowermost.earth import sphere
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.blocks import Blocks
from lowermost.model.bases.radial import Radial
from lowermost.rays.paths import Paths
from lowermost.routes.tomography.kernel_files import KERNELS
from lowermost.routes.tomography.kernels.assembly import assemble
from lowermost.routes.tomography.kernels.finite_frequency import finite_frequency_kernel
from lowermost.routes.tomography.kernels.polarisation import polarised
from lowermost.routes.tomography.kernels.ray import ray_kernel
from lowermost.routes.tomography.kernels.wavefield import wavefield_kernel
from lowermost.routes.tomography.settings import KernelSettings

PERIOD, SPACING = 25.2, 8.0
CORE_PERIOD, CORE_SPACING = 35.6, 7.0
CORE_DEPTHS, CORE_DISTANCES, CORE_FREQUENCIES = (
    (300, 620),
    np.arange(105.0, 146),
    Frequencies.covering(0.08, 1950, 1e-4),
)


def paths(distance, depth, period=PERIOD):
    count = np.size(distance)
    ends = sphere.spherical_vectors(0, np.zeros(count)), sphere.spherical_vectors(0, np.atleast_1d(distance))
    pulses = np.full(count, period), np.full((count, 2), np.nan), np.ones(count), np.arange(2.0)
    return Paths(np.full(count, "ScS-S"), *ends, np.full(count, float(depth)), *pulses)


@pytest.fixture(scope="module")
def layers(prem):
    return Radial(prem.cmb + np.array([0, 150, 300]))


@pytest.mark.parametrize(("along", "across", "radius"), [(0, 0, 1000), (0, 0, 15), (0, 0, 10), (8, 0, 12), (-3, 7, 12)])
def test_scs_at_65_degrees_agrees_with_the_banana_doughnut(prem_rays, layers, along, across, radius):
    """Gaussian anomalies. The Fresnel zone reaches about 7° to either side."""
    delays = []
    for kernel in (wavefield_kernel, finite_frequency_kernel):
        columns = kernel(prem_rays, "ScS", paths(65, 400), layers, SPACING)
        anomaly = np.exp(-((columns.along - 32 - along) ** 2 + (columns.across - across) ** 2) / radius**2)
        delays.append(anomaly @ columns.weights.sum(axis=1))
    assert delays[0] == pytest.approx(delays[1], rel=0.15)
    assert delays[0] < -0.5


def correlation_delay(time, slower, faster, centre, period):
    """Per +1%, from traces for ∓0.05%, which are shaped into a pulse with the rms frequency of `period`."""
    window = np.sin(np.pi / 2 * np.clip((1 - np.abs(time - centre) / period) / 0.4, 0, 1)) ** 2
    omega = 2 * np.pi * np.fft.rfftfreq(len(time), 0.2)
    spectra = np.fft.rfft(1e9 * np.array([slower, faster]) * np.exp(-(((time - centre) / 130) ** 8)))

    def pulse(width, order=1):
        return np.fft.irfft(spectra * (1j * omega) ** order * np.exp(-0.5 * (omega * width) ** 2), len(time))

    def excess(width):
        return (
            np.linalg.norm(window * pulse(width, 3)) / np.linalg.norm(window * pulse(width, 2))
            - 2 * np.pi * 2.5**0.5 / period
        )

    pulses = pulse(brentq(excess, 0.5, period / 4))
    products = np.fft.rfft(pulses) * np.fft.rfft(pulses.mean(axis=0) * window).conj()
    lags = [brentq(lambda lag, p=product: np.imag(p * omega @ np.exp(1j * omega * lag)), -2, 2) for product in products]
    return 10 * (lags[1] - lags[0])


def exact_delay(model, rays, phase, distance, depth, edges, parameter="vs"):
    """Of a phase on T, per +1% between the `edges`."""
    source, centre = Source(depth, 1e18 * np.eye(6)[5]), float(rays.arrivals(phase, depth, distance).time) + 4
    models = (model.changed(edges, {parameter: [step]}) for step in (-0.0005, 0.0005))
    (time, slower), (_, faster) = (
        seismograms(changed, source, distance, 90, 10, centre + 200, 0.2, parts=["toroidal"]) for changed in models
    )
    return correlation_delay(time, slower[0, 1], faster[0, 1], centre, PERIOD)


@cache
def radial_spectra(model, bottom, top, parameter):
    """For ∓0.05% between two radii: (step, all waves or core waves, depth, distance, frequency)."""
    gathers = [Gather(core_source(depth), CORE_DISTANCES, 0 * CORE_DISTANCES + 90) for depth in CORE_DEPTHS]
    found = []
    for step in (-0.0005, 0.0005):
        changed = model.changed([bottom, top], {parameter: [step]})
        every, outside = (
            np.array(impulse_spectra(Discretisation(changed, open_core=lost), CORE_FREQUENCIES, gathers))[:, :, 0]
            for lost in (False, True)
        )
        found.append([every, every - outside])
    return np.array(found)


def core_source(depth):
    return Source(depth, 1e18 * np.eye(6)[4])


def exact_core_delays(model, rays, phase, distances, depth, edges, parameter="vs", alone=True):
    """Of a phase on R, likewise. If it is `alone`, the waves that have not been through the core are taken out."""
    spectra = radial_spectra(model, *edges, parameter)[:, int(alone), CORE_DEPTHS.index(depth)]
    delays = []
    for distance in distances:
        centre = float(rays.arrivals(phase, depth, distance).time) + 6
        time, own = centre + np.arange(-200, 200, 0.2), spectra[:, list(CORE_DISTANCES).index(distance)]
        traces = displacement(CORE_FREQUENCIES, core_source(depth), own, time)
        delays.append(correlation_delay(time, *traces, centre, CORE_PERIOD))
    return np.array(delays)


def core_sums(rays, phase, distances, depth, layers, kernel=wavefield_kernel):
    """The kernel summed over each layer, as (layer, path)."""
    columns = kernel(rays, phase, paths(distances, depth, CORE_PERIOD), layers, CORE_SPACING)
    return np.array([np.bincount(columns.path, weights) for weights in columns.weights.toarray().T])


@pytest.mark.parametrize(("phase", "distance", "depth"), [("ScS", 68.4, 620), ("S", 115, 400), ("sS", 125, 560)])
def test_layer_sums_are_the_delays_of_exact_synthetics(prem, prem_rays, layers, phase, distance, depth):
    found = wavefield_kernel(prem_rays, phase, paths(distance, depth), layers, SPACING).weights.sum(axis=0)
    exact = [exact_delay(prem, prem_rays, phase, distance, depth, layers.knots[k : k + 2]) for k in range(2)]
    assert found == pytest.approx(exact, abs=0.05 * abs(sum(exact)))


@pytest.mark.parametrize(("distance", "depth"), [(92.3, 150), (101, 580), (117, 400)])
def test_the_default_kernel_has_the_exact_profile_near_and_in_the_shadow(prem, prem_rays, layers, distance, depth):
    given = replace(paths(distance, depth), pair=np.array(["S-SKS"]))
    found, fresnel = (
        KERNELS[kind](prem_rays, "S", given, layers, SPACING).weights.sum(axis=0)
        for kind in (KernelSettings().kind, "fresnel")
    )
    exact = [exact_delay(prem, prem_rays, "S", distance, depth, layers.knots[k : k + 2]) for k in range(2)]
    assert found == pytest.approx(exact, abs=0.05 * abs(sum(exact)))
    assert fresnel != pytest.approx(exact, abs=0.05 * abs(sum(exact)))


def test_it_serves_any_basis(prem_rays, layers):
    """ScS−S beneath a uniform +1% is early by 1% of the time that ScS spends in the layers."""
    given, basis = paths([60, 64.5, 69], 400), Basis(Blocks(SPACING), layers)
    exact, ray = (assemble(kernel, prem_rays, given, basis, 2).sum(axis=1) for kernel in (wavefield_kernel, ray_kernel))
    assert exact == pytest.approx(ray, rel=0.05)


def test_other_phases_and_distances_get_the_banana_doughnut(prem_rays, layers):
    for phase, given, paraxial in (
        ("SKKKS", paths([120, 130], 400), [0, 1]),
        ("SKS", paths([135, 83], 400), [0, 1]),
        ("ScS", paths([65, 40], 400), [1]),
    ):
        found, other = (
            kernel(prem_rays, phase, given, layers, SPACING) for kernel in (wavefield_kernel, finite_frequency_kernel)
        )
        sums = [np.bincount(columns.path, columns.weights.sum(axis=1)) for columns in (found, other)]
        assert list(np.flatnonzero(np.isclose(*sums, rtol=1e-6))) == paraxial


@pytest.mark.parametrize(
    ("phase", "distances", "depth", "tolerance"),
    [
        ("SKS", [107, 115], 620, 0.05),
        ("SKS", [109], 300, 0.05),
        ("SKKS", [123, 131, 144], 620, 0.05),
        ("SKS", [122], 620, 0.1),
    ],
)
def test_core_phases_sum_to_the_delays_of_exact_synthetics(prem, prem_rays, layers, phase, distances, depth, tolerance):
    """At 122°, SPdKS parts from SKS. There the exact delay of a layer varies by 15% of the whole between mechanisms."""
    found = core_sums(prem_rays, phase, distances, depth, layers)
    exact = np.array(
        [exact_core_delays(prem, prem_rays, phase, distances, depth, layers.knots[k : k + 2]) for k in range(2)]
    )
    assert np.abs((found - exact) / exact.sum(axis=0)).max() < tolerance


@pytest.mark.parametrize(("phase", "nearest"), [("SKS", 105), ("SKKS", 120)])
def test_core_phases_among_all_other_waves_have_those_delays_on_average(prem, prem_rays, layers, phase, nearest):
    distances = nearest + np.arange(0.0, 18)
    exact = sum(
        exact_core_delays(prem, prem_rays, phase, distances, 620, layers.knots[k : k + 2], alone=False)
        for k in range(2)
    )
    found = core_sums(prem_rays, phase, distances, 620, layers).sum(axis=0)
    assert found.mean() == pytest.approx(exact.mean(), rel=0.1)


@pytest.mark.parametrize(("along", "across"), [(12, 0), (96, 0), (93, 6), (101, -4), (54, 0)])
def test_sks_is_sensed_where_the_banana_doughnut_is(prem_rays, layers, along, across):
    """Gaussian anomalies at both legs, which cross the CMB about 12° from the ends, and between them."""
    shares = []
    for kernel in (wavefield_kernel, finite_frequency_kernel):
        columns = kernel(prem_rays, "SKS", paths(108, 400, CORE_PERIOD), layers, CORE_SPACING)
        anomaly = np.exp(-((columns.along - along) ** 2 + (columns.across - across) ** 2) / 10**2)
        shares.append(anomaly @ columns.weights.sum(axis=1) / columns.weights.sum())
    assert shares[0] == pytest.approx(shares[1], abs=0.06)


@pytest.mark.parametrize(("phase", "distance"), [("ScS", 58), ("S", 115)])
def test_the_parts_of_vsh_and_vsv_are_the_delays_of_exact_synthetics(prem, prem_rays, layers, phase, distance):
    given = prem_rays, phase, paths(distance, 620), layers, SPACING
    parts = [polarised(wavefield_kernel, name)(*given).weights.toarray() for name in ("vsh", "vsv")]
    exact = [exact_delay(prem, prem_rays, phase, distance, 620, layers.knots[::2], name) for name in ("vsh", "vsv")]
    assert [part.sum() for part in parts] == pytest.approx(exact, abs=0.05 * abs(sum(exact)))
    np.testing.assert_allclose(sum(parts), wavefield_kernel(*given).weights.toarray(), rtol=1e-6)


def test_sks_senses_only_vsv(prem, prem_rays, layers):
    """What Vsh does not give of the exact delay, Vsv does."""
    given = prem_rays, "SKS", [115.0], 620
    found = [core_sums(*given, layers, polarised(wavefield_kernel, name))[0, 0] for name in ("vsh", "vsv")]
    vs, vsh = (exact_core_delays(prem, *given, layers.knots[:2], name)[0] for name in ("vs", "vsh"))
    assert found == pytest.approx([vsh, vs - vsh], abs=0.05 * abs(vs))
