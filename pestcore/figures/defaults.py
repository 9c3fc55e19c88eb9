"""The figure of a run that no figure shows."""

from pestcore.figures.spec import Figure
from pestcore.query.shape import RunShape


def default_figure(run: str, shape: RunShape) -> Figure | None:
    return None
