"""One job: `python -m pestcore.pipeline build|publish|report ORDER [THREADS]`."""

import errno
import gc
import os
import signal
import sys
from importlib import import_module
from pathlib import Path

from pestcore.errors import InputError
from pestcore.pipeline.orders import Order
from pestcore.pipeline.warm import hand_over, serve


def main(action: str, *arguments: str) -> None:
    # Blocks are what runs in parallel. More threads inside them would overrun the job's cores,
    # and could make sums depend on how many there are.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["DASK_SCHEDULER"] = "synchronous"
    # Imports make many objects and no garbage. Searching them is a fifth of a small job's time.
    gc.set_threshold(500_000)
    # Nothing needs tidying, and compiled code would not hear an interrupt until it returned.
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_DFL)
    if action == "serve":
        serve(int(arguments[0]), _job)
    else:
        if action == "build" and Order.read(Path(arguments[0])).uses_dask_cluster:
            signal.signal(signal.SIGINT, on_interrupt)  # It has workers to cancel.
        elif action == "build":
            hand_over([action, *arguments])
        _job(action, *arguments)
    gc.freeze()  # Nor need they be searched on the way out.


def _job(action: str, order_file: str, *threads: str) -> None:
    order = Order.read(Path(order_file))
    try:
        job = getattr(import_module(f"{__package__}.{action}"), action)
        job(order, *map(int, threads))
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except InputError as error:
        sys.exit(f"{order.target.paths[0]}: {error}")
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        sys.exit(
            f'{order.target.paths[0]}: the disk is full. Free some space, with "pestcore clean" '
            "for instance. The same command then carries on from the finished blocks."
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
