"""Making `--slurm-no-account` do what it says. Version 2.8 of Snakemake's plugin takes the flag and ignores it."""

import inspect
from collections.abc import Iterator
from typing import Any


def submit_without_account() -> None:
    """From now on, neither guess an account nor pass one to `sbatch`."""
    from snakemake_executor_plugin_slurm import Executor

    def no_account(executor: Any, job: Any) -> Iterator[str]:
        yield ""

    if inspect.isgeneratorfunction(getattr(Executor, "get_account_arg", None)):
        Executor.get_account_arg = no_account
