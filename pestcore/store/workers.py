"""Tasks on this machine's cores, through dask's local schedulers."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass

from pestcore.errors import InputError


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@dataclass(frozen=True)
class LocalWorkers:
    cores: int = 1
    threads: bool = True
    """Threads suit compiled code. Python code needs processes."""

    def run(self, tasks: Sequence[Callable[[], None]], on_done: Callable[[], None]) -> None:
        count = min(self.cores, len(tasks))
        if count > 1:
            self._run_together(tasks, on_done, count)
            return
        for task in tasks:
            task()
            on_done()

    def _run_together(
        self, tasks: Sequence[Callable[[], None]], on_done: Callable[[], None], count: int
    ) -> None:
        import dask.multiprocessing
        import dask.threaded

        get = dask.threaded.get if self.threads else dask.multiprocessing.get
        graph = {("task", index): (task,) for index, task in enumerate(tasks)}
        callbacks = [(None, None, None, lambda *_: on_done(), None)]
        try:
            with ThreadPoolExecutor(count) if self.threads else _processes(count) as pool:
                get(graph, list(graph), pool=pool, callbacks=callbacks, chunksize=1)
        except BrokenExecutor:
            raise InputError(
                "A worker process died, perhaps for lack of memory. Run the same command to carry "
                'on, or set a lower "chunk_cells".'
            ) from None


def _processes(count: int) -> ProcessPoolExecutor:
    # A fork needs no imports, and no `if __name__ == "__main__"` in the caller's script.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    return ProcessPoolExecutor(count, context, _end_with_parent)


def _end_with_parent() -> None:
    """An orphan would wait for tasks for ever, and hold the lock on its run."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
