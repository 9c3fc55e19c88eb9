"""dask workers in SLURM jobs of their own, through dask-jobqueue."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from distributed import Status

from pestcore.errors import InputError
from pestcore.study.config import Slurm

NO_DASHBOARD = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
"""dask serves a status page even with no dashboard, and by default on every address."""
_ADVICE = 'Check the keys under "dask.slurm".'


@contextmanager
def slurm_cluster(settings: Slurm, logs: Path) -> Iterator[Any]:
    """A cluster whose jobs SLURM has all accepted. Leaving it cancels them."""
    try:
        from dask_jobqueue.slurm import SLURMCluster, SLURMJob
    except ImportError:
        raise InputError(
            '"cluster: slurm" needs dask-jobqueue. Install pestcore with its "cluster" extra.'
        ) from None
    answers: SimpleQueue[str] = SimpleQueue()

    class ReportingJob(SLURMJob):
        """dask-jobqueue only logs a refusal, and goes on waiting for the worker."""

        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, OSError, ValueError) as error:
                self.status = Status.running  # Or dask would not close it quietly.
                answers.put(str(error).rpartition("stderr:")[2].strip() or repr(error))
            else:
                answers.put("")

    try:
        cluster = SLURMCluster(job_cls=ReportingJob, **_arguments(settings, logs))  # type: ignore[arg-type]
    except (RuntimeError, OSError, TypeError, ValueError) as error:
        raise InputError(f"the dask cluster could not start: {error}\n{_ADVICE}") from None
    with cluster:
        cluster.scale(jobs=settings.jobs)
        if refusal := max(answers.get() for _ in range(settings.jobs)):
            logging.disable(logging.ERROR)
            raise InputError(f"SLURM did not take the workers: {refusal}\n{_ADVICE}")
        yield cluster


def _arguments(settings: Slurm, logs: Path) -> dict[str, Any]:
    worker = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    if settings.host in ("127.0.0.1", "localhost"):
        worker += ["--host", "127.0.0.1"]
    return {
        "name": "pestcore",
        "cores": settings.cores,
        "processes": settings.cores,
        "memory": settings.memory,
        "walltime": settings.walltime,
        "queue": settings.queue,
        "account": settings.account,
        "log_directory": str(logs.relative_to(Path.cwd())),  # sbatch stops a path at a space.
        "scheduler_options": NO_DASHBOARD | ({"host": settings.host} if settings.host else {}),
        "worker_extra_args": worker,
    } | settings.options
