import numpy as np
import pytest

from pestcore.kernels.clock import Clock
from tests.textbook import cells_of


def clock_and_cells(rule, text, **keys):
    cells = cells_of({"state": "x", "parameters": {"w": 2}, rule: {"x": text}, **keys}, [1])
    return Clock(cells.model), cells


@pytest.mark.parametrize(
    ("rule", "text", "keys", "period"),
    [
        ("flow", "-x", {}, 0),
        ("flow", "sin(w * (t - 3))", {}, np.pi),
        ("flow", "sin(2 * t) + cos(3 * t + x)", {}, 2 * np.pi),
        ("flow", "sin(0 * t)", {}, 0),
        ("flow", "sin(t) + sin(sqrt(2) * t)", {}, np.nan),
        ("flow", "t", {}, np.nan),
        ("flow", "sin(t)", {"period": 6.283}, 2 * np.pi),
        ("flow", "sin(t + sin(t))", {"period": "2 * pi"}, 2 * np.pi),
        ("flow", "s", {"switches": {"s": "mod(t, 3) < 1"}}, 3),
        ("flow", "mod(t, 3)", {"pulses": {"p": {"every": "w", "set": {"x": 0}}}}, 6),
        ("map", "x", {}, 1),
        ("map", "cos(2 * pi * t / 12)", {}, 12),
        ("map", "cos(2 * pi * t / 2.5)", {}, 5),
        ("map", "cos(t)", {}, np.nan),
    ],
)
def test_the_period_is_read_off_the_equations(rule, text, keys, period):
    clock, cells = clock_and_cells(rule, text, **keys)
    np.testing.assert_allclose(clock.period(cells), period, rtol=1e-14)


def test_what_happens_once_is_waited_for():
    clock, cells = clock_and_cells("flow", "late", switches={"late": "t / w > 50"})
    assert (clock.period(cells), clock.last_change(cells)) == (0, 100)


def test_a_wave_with_no_amplitude_is_not_felt():
    clock, cells = clock_and_cells("flow", "x * (w - 2) * (1 + cos(t)) + sin(3 * t)")
    assert (clock.period(cells), clock.felt_period(cells)) == (2 * np.pi, 2 * np.pi / 3)
