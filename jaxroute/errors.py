"""Everything that jaxroute raises or warns about."""

import logging
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

MOST_PROBLEMS_SHOWN = 50
BEST_EFFORT_HINT = "To serve as many customers as can be, use --best-effort (in Python, best_effort=True)"
LOG = logging.getLogger("jaxroute")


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


class RefusedError(InputError):
    """An algorithm lacks a rule that the instance has."""


class OutputError(JaxrouteError):
    """A file or folder could not be written. What was there before is unchanged."""


class ServerError(JaxrouteError):
    """A routing server gave no usable answer. What it gave before is kept."""


class ImpossibleError(JaxrouteError):
    """The instance is proven to have no feasible plan. `causes` gives the proofs."""

    def __init__(self, *causes: str, is_mendable: bool = False) -> None:
        super().__init__(*causes)
        self.causes, self.is_mendable = causes, is_mendable  # by leaving customers out

    def __str__(self) -> str:
        proofs = "\n  ".join(["No plan is possible, however long the search:", *self.causes])
        return proofs + f"\n{BEST_EFFORT_HINT}." * self.is_mendable


class JaxrouteWarning(UserWarning):
    """Input that is valid but probably not what was meant, or a limit that could not be kept."""


class JaxrouteNote(JaxrouteWarning):
    """A choice that was made for the user, such as passing over a row of totals. `strict` lets it pass."""


_held: ContextVar[list[JaxrouteWarning] | None] = ContextVar("held", default=None)


def warn(message: str) -> None:
    announce([JaxrouteWarning(message)])


def note(message: str) -> None:
    announce([JaxrouteNote(message)])


def tell(message: str) -> None:
    """Of the machine, where nothing is amiss with the input. The command shows it, and a program may log it."""
    LOG.info(message)


def doubts_among(findings: Iterable[JaxrouteWarning]) -> list[str]:
    """The warnings that are not mere notes."""
    return [str(finding) for finding in findings if not isinstance(finding, JaxrouteNote)]


def announce(findings: Iterable[JaxrouteWarning]) -> None:
    for finding in findings:
        if (held := _held.get()) is None:
            warnings.warn(finding, stacklevel=2)
        else:
            held.append(finding)


@contextmanager
def held_back() -> Iterator[list[JaxrouteWarning]]:
    """Gather the warnings and notes of the block, instead of giving them."""
    findings: list[JaxrouteWarning] = []
    token = _held.set(findings)
    try:
        yield findings
    finally:
        _held.reset(token)


@contextmanager
def strictly(is_strict: bool) -> Iterator[None]:
    """If `is_strict`, the warnings of the block become one error."""
    try:
        with held_back() as findings:
            yield
        if is_strict and (doubts := doubts_among(findings)):
            findings[:] = [finding for finding in findings if isinstance(finding, JaxrouteNote)]
            raise InputError(*doubts)
    finally:
        announce(findings)


@contextmanager
def located(source: object) -> Iterator[None]:
    """Name `source` in every input error, warning and note of the block."""
    try:
        with held_back() as findings:
            yield
    except InputError as error:
        raise type(error)(*(f"{source}: {problem}" for problem in error.problems)) from None
    finally:
        announce(type(finding)(f"{source}: {finding}") for finding in findings)


def suggest(word: object, choices: Iterable[str]) -> str:
    """The remedy for a name that isn't known: the nearest choice, or else the first few."""
    known = list(choices)
    if close := get_close_matches(str(word)[:100], known, n=1, cutoff=0.7):
        return f"did you mean {close[0]!r}?"
    if not known:
        return "there are none, so remove it"
    return f"use one of {', '.join(known[:14])}{', ...' if len(known) > 14 else ''}"


def abridged(names: Sequence[str], most: int = 5) -> str:
    """Names for a message, which stays short however many there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
