import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pestcore.model.expressions import evaluate
from pestcore.model.parser import ExpressionError, parse
from pestcore.model.syntax import Call, Name, Number, unparse

QUICK = settings(max_examples=300, derandomize=True, deadline=None, database=None)
TREES = st.recursive(
    st.floats(0, 1e300).map(abs).map(Number) | st.sampled_from(["x", "lambda", "σ", "E"]).map(Name),
    lambda trees: (
        st.builds(Call, st.sampled_from([*"+-*/^", "max"]), st.tuples(trees, trees))
        | st.builds(Call, st.sampled_from(["neg", "exp"]), st.tuples(trees))
    ),
    max_leaves=12,
)


@QUICK
@given(TREES)
def test_a_tree_survives_being_written_out(tree):
    assert parse(unparse(tree)) == tree


@QUICK
@given(st.text("x1.e+-*/^(), <=[]'_\\\n−σ", max_size=25) | st.text(max_size=10))
def test_any_text_parses_or_is_refused_in_words(text):
    try:
        tree = parse(text)
    except ExpressionError as error:
        assert str(error)
    else:
        assert parse(unparse(tree)) == tree


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8 / 4 / 2", 1),
        ("1 - 2 - 3", -4),
        ("2 * pi", 2 * math.pi),
        ("1e-3 + .5", 0.501),
        ("mod(-1, 3) + max(1, 5, 2)", 7),
    ],
)
def test_precedence_is_that_of_mathematics(text, value):
    assert evaluate(text, {}) == value
