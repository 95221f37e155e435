"""Run DSMsynTI's `tish` and `tipsv` as they are, through their parameter and spectrum files."""

import resource
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from lowermost.earth import sphere


def _zones(model, toroidal):
    """`tish` takes the mantle alone, and only density, Vsv, Vsh and Qμ."""
    zones = [zone for zone in range(len(model.q_mu)) if not toroidal or model.edges[zone] >= model.cmb]
    lines = [str(len(zones))]
    for zone in zones:
        cubics = model.coefficients[zone, [0, 3, 4] if toroidal else slice(None)]
        rows = [" ".join(f"{term:.8g}" for term in cubic) for cubic in cubics]
        rows[0] = f"{model.edges[zone]} {model.edges[zone + 1]} {rows[0]}"
        for quality in (model.q_mu[zone], model.q_kappa[zone])[: 1 if toroidal else 2]:
            rows[-1] += f" {quality if np.isfinite(quality) else -1}"
        lines += rows
    return lines


def run_peer(program, part, model, frequencies, gather, error=1e-2):
    """Spectra laid out like `impulse_spectra`, without frequency 0, and the CPU time in s.

    `error` is the programs' parameter `re`, which sets their grid. All other parameters are as they recommend.
    """
    source, distance, azimuth = gather
    count = frequencies.count - 1
    moment = np.asarray(source.moment)[[0, 3, 4, 1, 5, 2]] / 1e18
    places = sphere.geographic(sphere.travel(sphere.unit_vectors(0, 0), azimuth, distance))
    lines = [f"{frequencies.period} {count}", str(error), "1e-10", "1e-5", str(frequencies.wraparound), f"1 {count}"]
    lines += _zones(model, part == "toroidal")
    lines += [f"{model.radius - source.depth} 0 0", " ".join(f"{element:.8g}" for element in moment)]
    lines += [str(len(distance)), *(f"{lat:.8f} {lon:.8f}" for lat, lon in zip(*places, strict=True))]
    lines += [*(f"{receiver}.spc" for receiver in range(len(distance))), "end", ""]
    with tempfile.TemporaryDirectory() as folder:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        given = "\n".join(lines).encode()
        subprocess.run([Path(program).resolve()], input=given, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        words = [(Path(folder) / f"{receiver}.spc").read_text().split()[10:] for receiver in range(len(distance))]
    values = np.array(words, float).reshape(len(distance), frequencies.count, 7)
    spectra = 1e3 * (values[..., 1::2] + 1j * values[..., 2::2])  # Z, R and −T, from km
    return np.swapaxes(spectra[..., [1, 2, 0]] * [1, -1, 1], 1, 2), seconds
