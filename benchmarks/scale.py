"""Memory, time and files as a basin map grows: `python -m benchmarks.scale [POINTS]`."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pestcore
from benchmarks import commands

SMALL = 1024
REPEATS = 3
PARAMETERS = {"r": 2.45, "a": 0.98}


def keys(points: int) -> dict:
    axis = {"from": 0.001, "to": 2.5, "points": points}
    over = {"x_start": axis, "y_start": axis}
    return {"model": "plant_herbivore", "kind": "basins", "parameters": PARAMETERS, "over": over}


def timed(points: int, cores: int) -> tuple[float, float]:
    """Seconds on the clock and of CPU, for the whole analysis with its kernels loaded."""
    with TemporaryDirectory() as folder:
        wall, cpu = time.perf_counter(), time.process_time()
        pestcore.run(**keys(points), cores=cores, folder=folder)
        return time.perf_counter() - wall, time.process_time() - cpu


def whole_build(points: int) -> None:
    with TemporaryDirectory() as scratch:
        project = Path(scratch)
        (project / "config/studies").mkdir(parents=True)
        (project / "config/studies/large.yaml").write_text(str({"runs": {"map": keys(points)}}))
        cost = commands.pestcore(project, "run", "--cores=2", watch_memory=True)
        assert (project / "results/large/figures/map.png").exists()
        files = [p.stat() for p in (project / "results").rglob("*") if p.is_file()]
        used = sum({stat.st_ino: 512 * stat.st_blocks for stat in files}.values())
        blocks = len(list(project.glob("results/.store/*/work/steps/blocks/*")))
    print(
        f"{points}² with its figure: {cost.peak_bytes / 1e9:.2f} GB at most in all processes "
        f"(target 1.5), {cost.seconds:.0f} s, {cost.cpu_seconds:.0f} s of CPU, {blocks} blocks, "
        f"{len({stat.st_ino for stat in files})} files, {used / 1e6:.1f} MB on disk"
    )


def main(large: int = 8192) -> None:
    timed(64, 2)
    small = min(timed(SMALL, 1)[1] for _ in range(REPEATS)) / SMALL**2
    one, two = timed(large, 1), timed(large, 2)
    per_cell = one[1] / large**2
    print(
        f"CPU time per cell: {small * 1e9:.0f} ns at {SMALL}², {per_cell * 1e9:.0f} ns at {large}²"
    )
    print(f"  {per_cell / small:.2f} times (target 1.2 at most)")
    print(f"{one[0]:.1f} s on one core, {two[0]:.1f} s on two")
    print(f"  {one[0] / two[0]:.2f} times as fast (target 1.8)")
    for points in (SMALL, large):
        whole_build(points)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
