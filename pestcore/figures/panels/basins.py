"""Which attractor each start reaches."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

import numpy as np

from pestcore.errors import Mistake
from pestcore.figures.attractor_keys import MOST_LISTED, attractor_keys, check_one_setting
from pestcore.figures.palette import CATEGORIES
from pestcore.figures.plane import Plane
from pestcore.figures.words import percent
from pestcore.query.checks import Scope

if TYPE_CHECKING:
    from pestcore.figures.canvas import Canvas


class BasinMap(Plane):
    """The cells of a `basins` run, coloured by their attractor."""

    needs = ("attractor", "share")

    kind: Literal["basins"]

    @property
    def shown(self) -> str:
        return "attractor"

    def check_meaning(self, scope: Scope) -> Iterator[Mistake]:
        yield from super().check_meaning(scope)
        yield from check_one_setting(scope)

    def draw(self, canvas: "Canvas") -> None:
        plane, keys = self.plane(canvas, "attractor"), attractor_keys(canvas)
        labels = plane.values.astype(int)
        classes = np.full(max(labels.max(), *(key.number for key in keys), 0) + 3, -1)
        classes[[*(key.number for key in keys), -1, -2]] = range(len(keys) + 2)
        lost = {-1: "escaped", -2: "unresolved"}
        colors = [*(key.color for key in keys), *(CATEGORIES[word] for word in lost.values())]
        self.paint_classes(canvas, plane, classes[labels], colors)
        for key in keys[:MOST_LISTED]:
            canvas.key(key.words_with_share, key.color)
        if rest := keys[MOST_LISTED:]:
            canvas.key(f"and {len(rest)} more ({percent(sum(k.share for k in rest))})", "none")
        for label, word in lost.items():
            if (labels == label).any():
                canvas.key(f"{word} ({percent((labels == label).mean())})", CATEGORIES[word])
