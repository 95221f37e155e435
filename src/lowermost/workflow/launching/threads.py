"""How the threads of numerical libraries wait. It must be settled before NumPy is imported."""

import os


def let_idle_threads_sleep() -> None:
    """Threads that spin while they wait make small matrix products many times slower on a busy machine."""
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
