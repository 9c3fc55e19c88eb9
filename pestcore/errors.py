"""Mistakes in a user's input, and how they are worded."""

import difflib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

KeyPath = tuple[str | int, ...]


@dataclass(frozen=True)
class Mistake:
    """Something wrong at a path of keys. Whoever read the file turns the path into a line."""

    path: KeyPath
    message: str


class InputError(ValueError):
    """Input that the user must mend. Its text is complete, so it is shown with no traceback."""

    def __init__(self, *messages: str) -> None:
        super().__init__(*messages)
        self.messages = messages

    def __str__(self) -> str:
        return "\n\n".join(self.messages)


class PestcoreWarning(UserWarning):
    """A result that needs a second look."""


def under(prefix: KeyPath, mistakes: Iterable[Mistake]) -> Iterator[Mistake]:
    """The same mistakes, seen from further up the file."""
    return (Mistake((*prefix, *mistake.path), mistake.message) for mistake in mistakes)


def nearest(name: str, valid: Iterable[str]) -> str | None:
    choices = list(valid)
    for choice in choices:
        if choice.casefold() == name.casefold():
            return choice
    matches = difflib.get_close_matches(name, choices, n=1, cutoff=0.5)
    return matches[0] if matches else None


def suggest(name: object, valid: Iterable[str], listing: str = "The choices are") -> str:
    """The second line of an error: the nearest valid name, then the valid names."""
    choices = list(valid)
    guess = nearest(str(name), choices)
    shown = ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")
    question = f'Did you mean "{guess}"? ' if guess else ""
    return f"{question}{listing} {shown}." if choices else "There are none to choose from."
