"""The keys that every panel has, and what a kind of panel provides."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator

from pestcore.errors import KeyPath, Mistake, under
from pestcore.figures.kinds import ByKind
from pestcore.figures.palette import check_color
from pestcore.query.checks import Query, Scope
from pestcore.query.language import QueryError
from pestcore.query.reading import Reading
from pestcore.query.shape import RunShape
from pestcore.schema import Number, Section, Text, as_list

if TYPE_CHECKING:
    from pestcore.figures.canvas import Canvas

Color = Annotated[Text, AfterValidator(check_color)]
LineStyle = Literal["solid", "dashed", "dotted", "dashdot"]
Limits = tuple[Number | None, Number | None]
Names = Annotated[list[Text], BeforeValidator(as_list, Text | list[Text])]


class Curve(Section):
    """A query to draw, and how it looks."""

    value: Query
    """The query."""
    label: Text | None = None
    """Its entry in the legend. An empty one leaves it out."""
    color: Color | None = None
    """By default, that of the state that it shows."""
    style: LineStyle | None = None
    """By default, solid for the first line of each colour."""


def _curves(given: Any) -> Any:
    return [e if isinstance(e, dict | Curve) else {"value": e} for e in as_list(given)]


Curves = Annotated[list[Curve], BeforeValidator(_curves, Query | Curve | list[Query | Curve])]


class Panel(Reading):
    """The keys of every panel. Its kind adds more."""

    query_keys: ClassVar[tuple[str, ...]] = ()
    """The keys that hold a query, a curve or a list of either."""
    needs: ClassVar[tuple[str, ...]] = ()
    """The variables that its run must have."""
    aspect: ClassVar[float] = 0.62
    """Its height over its width, unless the figure says otherwise."""

    kind: str
    """What to draw."""
    each: Names = []
    """Dimensions, such as `case`. The panel is repeated for each value."""
    title: Text | None = None
    """`{NAME}` stands for the case or for a value. By default, what `each` chose."""
    x_label: Text | None = None
    """By default, the label and the symbol of what is drawn."""
    y_label: Text | None = None
    """By default, the label and the symbol of what is drawn."""
    x_limits: Limits | None = None
    """The ends of the axis. `null` leaves one to the data."""
    y_limits: Limits | None = None
    """The ends of the axis. `null` leaves one to the data."""
    x_scale: Literal["linear", "log"] | None = None
    """By default linear, or as the range along it is."""
    y_scale: Literal["linear", "log"] | None = None
    """By default linear, or as the range along it is."""
    legend: bool = True
    """Whether to list what is drawn."""
    label: Text | None = None
    """The entry in the legend, in place of the default. An empty one leaves it out."""
    color: Color | None = None
    """A state, whose colour is then used; a name such as blue or grey; or `"#rrggbb"`."""
    style: LineStyle | None = None
    """The style of its lines."""
    overlays: list[Annotated["Panel", ByKind()]] = []
    """Panels drawn on the same axes. They take `run` and `at` from this one, unless given."""

    def draw(self, canvas: "Canvas") -> None:
        raise NotImplementedError

    def queries(self) -> dict[KeyPath, str]:
        found: dict[KeyPath, str] = {}
        for key in self.query_keys:
            given = getattr(self, key)
            for index, entry in enumerate([] if given is None else as_list(given)):
                path = (key, index) if isinstance(given, list) and len(given) > 1 else (key,)
                found[path] = entry.value if isinstance(entry, Curve) else entry
        return found

    def within(self, run: str | None, at: Mapping[str, Any]) -> Self:
        """With what it leaves open taken from the panel or the figure around it."""
        return self.model_copy(update={"run": self.run or run, "at": {**at, **self.at}})

    def layers(self) -> list["Panel"]:
        """Itself, then what is laid over it."""
        above = (overlay.within(self.run, self.at) for overlay in self.overlays)
        return [self, *(layer for overlay in above for layer in overlay.layers())]

    def all_reads(self) -> set[str]:
        return {run for layer in self.layers() for run in layer.reads()}

    def check_layers(self, shapes: Mapping[str, RunShape], own: list[str]) -> Iterator[Mistake]:
        """`own` are the dimensions that its own `at` names."""
        scope = Scope(shapes, self.run, self.at)
        mistakes = list(scope.check_selection(own, self.all_reads()))
        try:
            yield from mistakes or (
                self._check_run(scope) or self.check_queries(scope) or self.check_meaning(scope)
            )
        except QueryError as error:
            yield Mistake((), str(error))
        for index, overlay in enumerate([] if mistakes else self.overlays):
            found = overlay.within(self.run, self.at).check_layers(shapes, list(overlay.at))
            yield from under(("overlays", index), found)
            if overlay.each:
                yield Mistake(("overlays", index, "each"), "move it to the panel beneath.")

    def _check_run(self, scope: Scope) -> list[Mistake]:
        lacking = [name for name in self.needs if name not in scope.shape.variables]
        mistakes = [
            Mistake(("run",), f'a {self.kind} panel needs "{name}", which "{self.run}" lacks.')
            for name in lacking[:1]
        ]
        states = {state for shape in scope.shapes.values() for state in shape.states}
        curves = [c for key in self.query_keys for c in as_list(getattr(self, key))]
        for color in [self.color, *(c.color for c in curves if isinstance(c, Curve))]:
            try:
                check_color(color or "black", states)
            except ValueError as error:
                mistakes.append(Mistake(("color",), str(error)))
        return mistakes
