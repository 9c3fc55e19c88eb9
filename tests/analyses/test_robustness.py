"""The spread of a plan's outcome, against the lognormal distribution."""

import numpy as np
import pytest
from scipy.stats import lognorm

import pestcore
from benchmarks.plan_problems import huang_keys, lee_keys

DECAY = {
    "model": {
        "state": ["y"],
        "pest": "y",
        "parameters": {"g": 0.9, "u": 1},
        "map": {"y": "g * u * y"},
    },
    "kind": "robustness",
    "start": {"y": 1},
    "until": 4,
    "minimize": {"final": "y"},
    "controls": {"u": {"between": [0.5, 1]}},
    "samples": 40_000,
}


def test_the_cost_of_a_product_is_lognormal():
    noise = {"parameters": 0.05, "start": 0.2, "controls": 0.1}
    found = pestcore.run(**DECAY, noise=noise, removed="y < 0.03").squeeze()
    g, start, u = np.log1p(np.square([0.05, 0.2, 0.1]))
    # One error in g acts four times, and the four errors in u are independent.
    law = lognorm(
        np.sqrt(16 * g + start + 4 * u), scale=0.45**4 * np.exp(-2 * g - start / 2 - 2 * u)
    )
    assert found.cost.item() == pytest.approx(0.45**4)
    assert found.cost_mean.item() == pytest.approx(law.mean(), rel=0.01)
    assert found.cost_std.item() == pytest.approx(law.std(), rel=0.02)
    assert [found.cost_low, found.cost_high] == pytest.approx(law.ppf([0.05, 0.95]), rel=0.015)
    assert found.chance_removed.item() == pytest.approx(law.cdf(0.03), abs=0.007)
    assert found.chance_removed_low < found.chance_removed < found.chance_removed_high


def test_feedback_survives_errors_that_spoil_a_plan():
    keys = lee_keys("3", (1, 1.5), 0.3) | {"kind": "robustness", "samples": 200}
    found = pestcore.run(
        **keys,
        given={"full": {"controls": {"u": "b"}}},
        policy={"within": {"x": [0, 3], "y": [0, 3]}, "points": 150},
        noise={"start": 0.05, "controls": 0.05},
        noise_scale=[0, 1],
    )
    np.testing.assert_allclose(found.cost_mean[:, 0], found.cost)
    assert found.chance_removed[:, 0].values.tolist() == [1, 0, 1]
    best, full, policy = found.chance_removed[:, 1].values
    assert full < 0.2 and best < 0.8 and policy > 0.9


def test_each_sample_of_a_flow_has_its_own_setting():
    keys = huang_keys("amount") | {"kind": "robustness", "samples": 50, "noise_scale": [0, 1]}
    found = pestcore.run(
        **keys, noise={"parameters": {"r": 0.02}}, constraints={"throughout": "H <= 30"}
    )
    np.testing.assert_allclose(found.cost_sample[0, 0], 31.514054, rtol=1e-7)
    assert len(np.unique(found.cost_sample[0, 1])) == 50
    assert found.chance_feasible[0, 0] == 1
