"""The blocks of one run on a dask.distributed cluster, which shares the project's folder."""

import itertools
import logging
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import dask
from distributed import Client, Future, KilledWorker, LocalCluster
from distributed.comm import CommClosedError

from pestcore.errors import InputError
from pestcore.pipeline.jobqueue import NO_DASHBOARD, slurm_cluster
from pestcore.pipeline.orders import Order
from pestcore.store.code import check_sources
from pestcore.store.files import Checksums
from pestcore.study.config import Dask

CONNECT_SECONDS = 30
_IN_FLIGHT = 2000
_POLL_SECONDS = 1
_CARRY_ON = "The same command carries on from the finished blocks."


@contextmanager
def cluster_workers(
    order: Order, cores: int, say: Callable[[str], None]
) -> Iterator["ClusterWorkers"]:
    settings = Dask.model_validate(order.config["dask"])
    folder = order.target.entry.folder
    patience = min(settings.timeout, CONNECT_SECONDS)
    # Leaving by an exception lets the cluster cancel the jobs that it submitted.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    with ExitStack() as stack:
        stack.enter_context(
            dask.config.set(
                {
                    "distributed.scheduler.allowed-failures": 10,
                    "distributed.comm.timeouts.connect": f"{patience}s",
                }
            )
        )
        stack.callback(logging.disable, logging.NOTSET)
        cluster: Any = settings.address
        if settings.cluster == "local":
            cluster = stack.enter_context(_local_cluster(cores))
        elif settings.cluster == "slurm":
            cluster = stack.enter_context(slurm_cluster(settings.slurm, folder / "workers"))
        try:
            client = stack.enter_context(Client(cluster, timeout=patience, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(
                f"no dask scheduler answers at {settings.address} ({error}). Start one there, or "
                'change "dask.address".'
            ) from None
        # Closing a cluster logs each connection that it drops as an error.
        stack.callback(logging.disable, logging.ERROR)
        say(f"computing on the dask cluster at {client.scheduler.address}")
        yield ClusterWorkers(client, folder, order.target.sources, settings.timeout)


def _local_cluster(cores: int) -> LocalCluster:
    return LocalCluster(
        n_workers=cores,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs=dict(NO_DASHBOARD),
        memory_limit=None,
    )


@dataclass(frozen=True)
class ClusterWorkers:
    client: Client
    folder: Path
    sources: Checksums
    timeout: float

    def run(self, tasks: Sequence[Callable[[], None]], on_done: Callable[[], None]) -> None:
        try:
            self._run(iter(tasks), on_done)
        except KilledWorker:
            raise InputError(
                "one block was lost with its worker again and again. Give the workers more memory "
                f'or time, or lower "chunk_cells". {_CARRY_ON}'
            ) from None
        except (CancelledError, CommClosedError, ConnectionError):
            raise InputError(f"the dask scheduler was lost. {_CARRY_ON}") from None

    def _run(self, waiting: Iterator[Callable[[], None]], on_done: Callable[[], None]) -> None:
        running: set[Future] = set()
        ended: SimpleQueue[Future] = SimpleQueue()
        staffed_at = time.monotonic()
        while True:
            for task in itertools.islice(waiting, _IN_FLIGHT - len(running)):
                future = self.client.submit(_checked, task, self.folder, self.sources, pure=False)
                future.add_done_callback(ended.put)
                running.add(future)
            if not running:
                return
            try:
                future = ended.get(timeout=_POLL_SECONDS)
            except Empty:
                if self.client.nthreads():
                    staffed_at = time.monotonic()
                elif time.monotonic() - staffed_at > self.timeout:
                    raise InputError(
                        f"the dask cluster has had no worker for {self.timeout:g} seconds. Check "
                        f'its workers and their logs, or raise "dask.timeout". {_CARRY_ON}'
                    ) from None
            else:
                future.result()
                running.remove(future)
                staffed_at = time.monotonic()
                on_done()


def _checked(task: Callable[[], None], folder: Path, sources: Checksums) -> None:
    if not folder.is_dir():
        raise InputError(f"a dask worker cannot see {folder}. Workers must share that folder.")
    check_sources(sources)
    task()
