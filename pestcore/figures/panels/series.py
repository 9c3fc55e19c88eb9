from typing import Literal

from pestcore.figures.panel import Curves, Panel


class Series(Panel):
    query_keys = ("y",)
    kind: Literal["series"]
    y: Curves = []
