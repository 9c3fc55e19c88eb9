import os
import subprocess
import sys

SCRIPT = """
import sys
from tests.textbook import HENON, cells_of
from pestcore.kernels.dynamics import dynamics_of
cells = cells_of(HENON, [0.1, 0.1], a=float(sys.argv[1]))
dynamics = dynamics_of(cells.model)
dynamics.advance(cells, 1)
print(cells.states[0, 0], len(dynamics._loops.record.stats.cache_hits), "sympy" in sys.modules)
"""


def test_a_second_process_compiles_nothing_whatever_the_parameters(tmp_path, pytestconfig):
    def run(a):
        environment = os.environ | {"PESTCORE_CACHE": str(tmp_path / "a cache")}
        command = [sys.executable, "-c", SCRIPT, a]
        return subprocess.check_output(command, env=environment, cwd=pytestconfig.rootpath).split()

    assert run("0") == [b"1.1", b"0", b"True"]
    assert run("10") == [b"1.0", b"1", b"False"]
