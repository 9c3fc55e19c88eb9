"""Whole commands in a scratch project, measured as a user waits for them."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    """The most that all of its processes held at once."""


def pestcore(folder: Path, *arguments: str, watch_memory: bool = False, **variables: str) -> Cost:
    command = [sys.executable, "-P", "-m", "pestcore", *arguments]
    environment = os.environ | {"PYTHONPATH": str(ROOT), **variables}
    log, peak = folder / "output.txt", 0
    before, started = os.times(), time.perf_counter()
    with log.open("w") as output:
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=output, stderr=output
        )
        while watch_memory and process.poll() is None:
            with suppress(psutil.Error):
                family = psutil.Process().children(recursive=True)
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        if process.wait():
            sys.exit(log.read_text())
    after = os.times()
    cpu = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    return Cost(time.perf_counter() - started, cpu, peak)
