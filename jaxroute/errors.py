"""Everything that jaxroute raises or warns about."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

MOST_PROBLEMS_SHOWN = 50


class JaxrouteError(Exception):
    """The base of every error that jaxroute raises on purpose."""


class InputError(JaxrouteError):
    """Bad input. `problems` says, for each mistake, where it is and how to mend it."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"{len(self.problems)} problems:", *self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > MOST_PROBLEMS_SHOWN:
            lines.append(f"and {len(self.problems) - MOST_PROBLEMS_SHOWN} more")
        return "\n  ".join(lines)


class OutputError(JaxrouteError):
    """A file or folder could not be written. What was there before is unchanged."""


class ImpossibleError(JaxrouteError):
    """The instance is proven to have no feasible plan. `causes` gives the proofs."""

    def __init__(self, *causes: str) -> None:
        super().__init__(*causes)
        self.causes = causes

    def __str__(self) -> str:
        return "\n  ".join(["No plan is possible, however long the search:", *self.causes])


class JaxrouteWarning(UserWarning):
    """Input that is valid but probably not what was meant, or a limit that could not be kept."""


def warn(message: str) -> None:
    warnings.warn(message, JaxrouteWarning, stacklevel=2)


@contextmanager
def located(source: object) -> Iterator[None]:
    """Name `source` in every input error raised inside the block."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{source}: {problem}" for problem in error.problems)) from None


def suggest(word: object, choices: Iterable[str]) -> str:
    """The remedy for a name that isn't known: the nearest choice, or else the first few."""
    known = list(choices)
    if close := get_close_matches(str(word)[:100], known, n=1, cutoff=0.7):
        return f"did you mean {close[0]!r}?"
    if not known:
        return "there are none, so remove it"
    return f"use one of {', '.join(known[:14])}{', ...' if len(known) > 14 else ''}"
