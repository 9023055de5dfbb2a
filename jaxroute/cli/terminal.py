"""Printing. Names come from users, so nothing is read as markup and control characters are escaped."""

import json
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TextIO

from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from jaxroute.errors import LOG
from jaxroute.search.compiling import on_compilation

_COMPILING = "compiling, once for this size of problem"
FEASIBLE, INFEASIBLE, BAD_INPUT, OWN_FAULT, INTERRUPTED, TERMINATED = 0, 1, 2, 70, 130, 143


def _harmless(text: str, keep: str = "") -> str:
    return "".join(c if c.isprintable() or c in keep or c == "\u3000" else repr(c)[1:-1] for c in text)


def say(text: str = "", stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(_harmless(text, keep="\n").encode(encoding, "backslashreplace").decode(encoding), file=stream)


def complain(kind: str, message: object) -> None:
    say(f"{kind}: {message}", sys.stderr)


class _Notes(logging.Handler):
    """Each message once."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            complain("note", message)


@contextmanager
def log_shown() -> Iterator[None]:
    handler, level = _Notes(), LOG.level
    LOG.addHandler(handler)
    LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOG.removeHandler(handler)
        LOG.setLevel(level)


def say_json(data: dict[str, Any]) -> None:
    print(json.dumps(data, allow_nan=False))


def say_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = (0,)) -> None:
    """The columns at `left` are aligned left. A last column among them may be as long as it likes."""
    lines = [list(headers), *([_cell(value) for value in row] for row in rows)]
    widths = [max(cell_len(line[column]) for line in lines) for column in range(len(headers))]
    say(f"\n{title}")
    for line in lines:
        gaps = [" " * (width - cell_len(text)) for text, width in zip(line, widths)]
        cells = [text + gap if column in left else gap + text for column, (text, gap) in enumerate(zip(line, gaps))]
        say(("  " + "  ".join(cells)).rstrip())


def _cell(value: object) -> str:
    return f"{value:.2f}" if isinstance(value, float) else _harmless(str(value))


@contextmanager
def counting_bar(first_words: str, things: str) -> Iterator[Callable[[int, int], None]]:
    """A `progress_bar` for a function that reports how many things are done, and how many are due."""
    with progress_bar(first_words) as show:
        yield lambda done, due: show(done / due, f"{done:,} of {due:,} {things}")


@contextmanager
def progress_bar(first_words: str) -> Iterator[Callable[[float, str], None]]:
    """A bar on standard error, if that is a terminal. Gives a function of the share done and a few words."""
    console = Console(stderr=True)
    columns = (BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, refresh_per_second=4
    ) as bar:
        task = bar.add_task(first_words, total=None)
        with on_compilation(lambda: bar.update(task, description=_COMPILING)):
            yield lambda done, words: bar.update(task, total=1, completed=done, description=words)
