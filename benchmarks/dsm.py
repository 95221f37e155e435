"""Our DSM against DSMsynTI: CPU time at equal or better accuracy.

    python benchmarks/dsm.py --tish PATH --tipsv PATH

The case is PREM, 60 receivers, 3276.8 s and 256 frequencies, for one event at 586 km and for 35 from 215 to 690 km.
"""

import argparse
import sys
import tempfile
import time
from functools import partial
from unittest import mock

import numpy as np
from dsm_peer import run_peer
from measuring import report, run_measured, timed
from threadpoolctl import threadpool_limits

from lowermost.dsm.solver import operators
from lowermost.dsm.solver.elimination import sweep
from lowermost.dsm.solver.excitation import Gather, Source
from lowermost.dsm.solver.lanes import WIDTH
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.seismograms import displacement, impulse_spectra
from lowermost.dsm.solver.spectrum import Frequencies
from lowermost.earth.reference import load_model
from lowermost.signal.filters import bandpass

PREM = load_model("prem")
FREQUENCIES = Frequencies(3276.8, 257, 1e-2)  # with frequency 0, which the peer omits
MOMENT = 1e18 * np.array([-1.1, 0.3, 0.8, 0.6, -1.4, 0.8])
RECEIVERS = np.linspace(35, 150, 60), np.arange(60) * 137.5 % 360
DEPTHS = np.linspace(215, 690, 35)
FINE = 2e-3  # the peer's `re` for the reference solution; it recommends 1e-2
AT_FIVE_SECONDS = """
import numpy as np
from lowermost.dsm.solver.seismograms import Gather, Source, seismograms
from lowermost.earth.reference import load_model
seismograms(load_model("prem"), Source(586, 1e18 * np.arange(6), 3), np.linspace(35, 150, 60), 40, 5, 2000, threads=2)
"""


def gather(depth):
    return Gather(Source(depth, MOMENT), *RECEIVERS)


def ours(depths, parts, threads=1):
    return impulse_spectra(Discretisation(PREM), FREQUENCIES, [gather(depth) for depth in depths], parts, threads)


def best(work, clock=time.process_time, tries=3):
    return min(timed(work, clock)[1] for _ in range(tries))


def worst_misfit(spectra, reference, frequencies=FREQUENCIES):
    """Of band-passed velocity over the first 2200 s, in percent."""
    rate = 1j * frequencies.omega * (np.arange(frequencies.count) > 0)
    found, expected = (
        bandpass(displacement(frequencies, gather(0)[0], rate * given, np.arange(2600.0)), 1, (10, 200))[..., :2200]
        for given in (spectra, reference)
    )
    return float(100 * np.max(np.linalg.norm(found - expected, axis=(1, 2)) / np.linalg.norm(expected, axis=(1, 2))))


def compare(name, part, program, peer_events):
    """Speed-ups and misfits for one part of the motion."""
    spectra = ours([586], [part])[0]  # compiles, or loads the cache
    one, many = best(partial(ours, [586], [part])), best(partial(ours, DEPTHS, [part]))
    peer = partial(run_peer, program, part, PREM, FREQUENCIES)
    (theirs, peer_one), (reference, _) = peer(gather(586)), peer(gather(586), FINE)
    middles = [depths[len(depths) // 2] for depths in np.array_split(DEPTHS, peer_events)]
    peer_many = len(DEPTHS) * np.mean([peer(gather(depth))[1] for depth in middles])
    errors = worst_misfit(spectra, reference), worst_misfit(theirs, reference)
    print(f"{part}: one event {one:.3f} s against {peer_one:.1f} s; 35 events {many:.2f} s against {peer_many:.0f} s")
    print(f"  worst misfit to the peer on a finer grid: ours {errors[0]:.3f}%, the peer's {errors[1]:.3f}%", flush=True)
    if errors[0] > errors[1]:
        raise SystemExit("Ours is less accurate than the peer, so the times do not compare.")
    figures = {"one": peer_one / one, "many": peer_many / many, "misfit": errors[0], "peer_misfit": errors[1]}
    return {f"{name}_{key}": float(value) for key, value in figures.items()}


def shallow_misfit(part, program, error):
    """A source at 15 km, just beneath PREM's upper crust, down to 26 s. The peer takes minutes even for that."""
    frequencies = Frequencies(3276.8, 129, 1e-2)
    few = Gather(Source(15.01, MOMENT), *(given[::6] for given in RECEIVERS))
    reference = run_peer(program, part, PREM, frequencies, few, error)[0]
    return worst_misfit(impulse_spectra(Discretisation(PREM), frequencies, [few], [part])[0], reference, frequencies)


def sweep_gigaflops():
    """The rate of the elimination, counting only the condensation of elements: 8 flops a complex multiply-add."""
    flops, seconds = [], []

    def counted(terms, factors, size, first, *arrays):
        n = int(np.sqrt(2 * terms.shape[3]))
        products = sum((n - j + 1) * min(j, n - 2 * size) for j in range(n))
        flops.append(8 * (products + terms.shape[3]) * WIDTH * np.maximum(len(terms) - first, 0).sum())
        seconds.append(timed(partial(sweep, terms, factors, size, first, *arrays), time.process_time)[1])

    with mock.patch.object(operators, "sweep", counted):
        whole = timed(partial(ours, [586], ["spheroidal"]), time.process_time)[1]
    return sum(flops) / sum(seconds) / 1e9, sum(flops) / whole / 1e9


def peak_gigaflops():
    """Of one core in double precision: independent multiply-adds in registers, on the solver's own vector type."""
    from numba import njit

    from lowermost.dsm.solver.lanes import load, store

    @njit
    def spin(work, count):
        a, b, c, d, x, y = load(work, 0), load(work, 1), load(work, 2), load(work, 3), load(work, 4), load(work, 5)
        for _ in range(count):
            a, b, c, d = y + a * x, y + b * x, y + c * x, y + d * x
        store(work, 0, (a + b) + (c + d))

    work, count = np.random.default_rng(0).uniform(0.1, 0.5, 12 * WIDTH), 20_000_000
    return 4 * 8 * WIDTH * count / best(partial(spin, work, count), tries=20) / 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--tish", required=True, help="the peer's toroidal program")
    parser.add_argument("--tipsv", required=True, help="the peer's spheroidal program")
    parser.add_argument(
        "--peer-events", type=int, default=3, help="how many of the 35 the peer runs; it solves each anew"
    )
    parser.add_argument("--shallow", type=float, metavar="RE", help="also compare a source at 15 km, with this `re`")
    given, figures = parser.parse_args(), {}
    with threadpool_limits(1):
        for name, part, program in (("sh", "toroidal", given.tish), ("psv", "spheroidal", given.tipsv)):
            figures |= compare(name, part, program, given.peer_events)
            if given.shallow:
                figures[f"{name}_misfit_15km"] = shallow_misfit(part, program, given.shallow)
        (in_sweep, overall), peak = sweep_gigaflops(), peak_gigaflops()
        alone, both = (best(partial(ours, DEPTHS, ["toroidal", "spheroidal"], n), time.perf_counter) for n in (1, 2))
    with tempfile.TemporaryDirectory() as folder:
        seconds, memory = run_measured([sys.executable, "-c", AT_FIVE_SECONDS], folder)
    shares = {"peak_gflops": peak, "peak_share_elimination": in_sweep / peak, "peak_share": overall / peak}
    report(**figures, **shares, second_core_gain=alone / both, seconds_at_5s=seconds, gigabytes_at_5s=memory)


if __name__ == "__main__":
    main()
