"""What the kinds that follow orbits share."""

from typing import Annotated

import numpy as np
from pydantic import Field

from pestcore.kernels.status import Status
from pestcore.model.definition import Model
from pestcore.schema import Number

Tolerance = Annotated[Number, Field(ge=1e-14, le=1e-2)]


def flag_negatives(status: np.ndarray, model: Model, lowest: np.ndarray) -> None:
    """Mark sound cells in which a population, given as (state, cell), went below 0."""
    populations = [state not in model.signed for state in model.states]
    negative = (lowest[populations] < 0).any(axis=0)
    status[negative & (status == Status.OK)] = Status.NEGATIVE_POPULATION
