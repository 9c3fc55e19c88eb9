"""A process that imports the libraries once, and forks for each local job of one build.

Importing them takes longer than most jobs do. A job's own process hands over its arguments and its
output, and waits for the exit code, so Snakemake sees an ordinary command.
"""

import atexit
import gc
import json
import os
import select
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

ADDRESS = "PESTCORE_WARM"
_LIBRARIES = (
    "dask.array",
    "filelock",
    "importlib.metadata",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "numba",
    "pydantic.main",
    "scipy.linalg",
    "scipy.optimize",
    "scipy.spatial",
    "xarray",
    "zarr",
)


def start_server() -> None:
    """It serves the jobs that this process starts, and ends when this process does."""
    import subprocess
    from tempfile import TemporaryDirectory

    folder = TemporaryDirectory(prefix="pestcore-")  # Only this user can enter it.
    address = f"{folder.name}/jobs"
    # Jobs can do without it, as when the path is too long for a socket.
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen(socket.SOMAXCONN)
        command = [sys.executable, "-P", "-m", str(__package__), "serve", str(listener.fileno())]
        server = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
        os.environ[ADDRESS] = address
        atexit.register(folder.cleanup)
        atexit.register(server.communicate)


def hand_over(arguments: list[str]) -> None:
    """Exits with the job's code. Returns only if no server took the job."""
    if ADDRESS not in os.environ:
        return
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS])
            socket.send_fds(connection, [json.dumps(arguments).encode()], [1, 2])
            if not connection.recv(1):
                return
        except OSError:
            return
        code = connection.recv(1)
    sys.exit(code[0] if code else "The job's process was killed, perhaps for lack of memory.")


def serve(descriptor: int, job: Callable[..., None]) -> None:
    for library in _LIBRARIES:
        import_module(library)
    sys.modules["numba"].njit(lambda: 0)()  # Its first call loads the rest of it.
    gc.freeze()
    with socket.socket(fileno=descriptor) as listener:
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            with listener.accept()[0] as connection:
                if os.fork() == 0:
                    listener.close()
                    _work(connection, job)
            _reap(os.WNOHANG)
    _reap(0)


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _work(connection: socket.socket, job: Callable[..., None]) -> NoReturn:
    def end_with_the_command() -> None:
        with suppress(OSError):
            connection.recv(1)
        os.kill(os.getpid(), signal.SIGKILL)

    code = 1
    try:
        message, descriptors, _, _ = socket.recv_fds(connection, 2**16, 2)
        for given, own in zip(descriptors, (1, 2), strict=True):
            os.dup2(given, own)
        connection.send(b"+")
        threading.Thread(target=end_with_the_command, daemon=True).start()
        job(*json.loads(message))
        code = 0
    except SystemExit as reason:
        print(reason, file=sys.stderr)
    except BaseException:
        sys.excepthook(*sys.exc_info())
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            connection.send(bytes([code]))
        os._exit(code)
