"""The keys of a model file, and the model that they define."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from pestcore.errors import KeyPath
from pestcore.model.expressions import Condition, Expression
from pestcore.model.parser import parse
from pestcore.model.syntax import names_in
from pestcore.schema import Number, Section, Symbol, Text, as_list

Symbols = Annotated[list[Symbol], BeforeValidator(as_list, Symbol | list[Symbol])]


def _labelled(states: Any) -> Any:
    if isinstance(states, dict):
        return {name: label or "" for name, label in states.items()}
    names = [str(name) for name in as_list(states)]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f'"{name}" is listed twice. Remove one')
    return dict.fromkeys(names, "")


class Pulse(Section):
    """A sudden change of state. It takes one of `every`, `at` and `when`."""

    every: Expression | None = None
    """The time between pulses. They come at `every`, twice `every`, and so on."""
    first: Expression | None = None
    """With `every`, the time of the first pulse, if it is not `every` itself."""
    at: (
        Annotated[list[Expression], BeforeValidator(as_list, Expression | list[Expression])] | None
    ) = None
    """The times of the pulses."""
    when: Condition | None = None
    """One comparison. The pulse comes each time that it becomes true."""
    set: dict[Symbol, Expression] = Field(min_length=1)
    """The new value of each state that changes, from the values just before."""

    @model_validator(mode="after")
    def _one_timing(self) -> Self:
        if sum(timing is not None for timing in (self.every, self.at, self.when)) != 1:
            raise ValueError('a pulse takes exactly one of "every", "at" and "when"')
        if self.first is not None and self.every is None:
            raise ValueError('"first" goes with "every" only')
        return self


class Model(Section):
    """A model file: `config/models/NAME.yaml`."""

    title: Text = ""
    """Shown in the report."""
    description: Text = ""
    """Shown in the report: the source, and anything that the equations do not say."""
    state: Annotated[
        dict[Symbol, Text], BeforeValidator(_labelled, dict[Symbol, Text] | list[Symbol] | Symbol)
    ] = Field(min_length=1)
    """Each state's name and label, or a list of names."""
    pest: Symbols = []
    """The state, or the states, that make up the pest."""
    signed: Symbols = []
    """States that may be negative. Any other draws a warning if it is."""
    parameters: dict[Symbol, Number] = {}
    """Each parameter's default value."""
    labels: dict[Symbol, Text] = {}
    """Words for parameters, switches, pulses and `t`, for axes and legends."""
    let: dict[Symbol, Expression] = {}
    """Named terms. Each may use the others, as long as none comes back to itself."""
    map: dict[Symbol, Expression] | None = None
    """Each state at the next step."""
    flow: dict[Symbol, Expression] | None = None
    """Each state's time derivative."""
    period: Expression | None = None
    """The period of the forcing. Needed only where it cannot be read off the equations."""
    switches: dict[Symbol, Condition] = {}
    """Named conditions. In equations each is 1 where true and 0 where false."""
    pulses: dict[Symbol, Pulse] = {}
    """Sudden changes, for flows. Those at one instant act in the order written."""

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if (self.map is None) == (self.flow is None):
            raise ValueError(
                'a model takes exactly one of "map" (the state at the next step) '
                'and "flow" (time derivatives)'
            )
        return self

    @property
    def is_flow(self) -> bool:
        return self.flow is not None

    @property
    def equations(self) -> dict[str, str]:
        return self.flow or self.map or {}

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The order of rows in arrays of states: sorted, so that key order changes no bit."""
        return tuple(sorted(self.state))

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        """The order of rows in arrays of parameters."""
        return tuple(sorted(self.parameters))

    @cached_property
    def terms(self) -> dict[str, str]:
        return self.let | self.switches

    def expressions(self) -> Iterator[tuple[KeyPath, str]]:
        """Every expression in the file, with its place."""
        for key in ("let", "switches", "map", "flow"):
            for name, text in (getattr(self, key) or {}).items():
                yield (key, name), text
        for name, pulse in self.pulses.items():
            for state, text in pulse.set.items():
                yield ("pulses", name, "set", state), text
            if pulse.when:
                yield ("pulses", name, "when"), pulse.when
        yield from self.timings()

    def timings(self) -> Iterator[tuple[KeyPath, str]]:
        """The expressions that give a time, and so may use parameters only."""
        if self.period:
            yield ("period",), self.period
        for name, pulse in self.pulses.items():
            for key in ("every", "first"):
                if text := getattr(pulse, key):
                    yield ("pulses", name, key), text
            for index, text in enumerate(pulse.at or []):
                yield ("pulses", name, "at", index), text

    def depends_on(self, *expressions: str) -> set[str]:
        """The names that expressions use, directly or through named terms."""
        found: set[str] = set()
        pending = list(expressions)
        while pending:
            fresh = set(names_in(parse(pending.pop()))) - found
            found |= fresh
            pending += [self.terms[name] for name in fresh if name in self.terms]
        return found

    def config(self) -> dict[str, Any]:
        """What decides a result. The parameters' values are the run's to hold."""
        config = self.model_dump(
            mode="json", exclude={"title", "description", "labels"}, exclude_defaults=True
        )
        pulses = config.pop("pulses", {})
        order = list(pulses) if self._pulses_interfere() else sorted(pulses)
        return config | {
            "state": list(self.states),
            "parameters": list(self.parameter_names),
            "pest": sorted(set(self.pest)),
            "signed": sorted(set(self.signed)),
            "pulses": [[name, pulses[name]] for name in order],
        }

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "Model":
        parameters = dict.fromkeys(config["parameters"], 0.0)
        return cls(**config | {"parameters": parameters, "pulses": dict(config["pulses"])})

    def changed(self, **keys: Any) -> "Model":
        """A model with some keys replaced, such as one with a cost as a further state."""
        return Model(**self.model_dump() | keys)

    def _pulses_interfere(self) -> bool:
        return any(
            set(one.set) & (set(other.set) | self.depends_on(*other.set.values()))
            for one in self.pulses.values()
            for other in self.pulses.values()
            if one is not other
        )
