"""The `jaxroute` command. Each subcommand is a thin module, and only those that search import JAX."""

import functools
import gc
import os
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Annotated, Any

import typer

from jaxroute.cli import (
    benchmark,
    check,
    compile,
    convert,
    generate,
    info,
    inspect,
    report,
    roads,
    simulate,
    solve,
    sweep,
)
from jaxroute.cli.terminal import BAD_INPUT, INTERRUPTED, OWN_FAULT, TERMINATED, complain, log_shown
from jaxroute.errors import JaxrouteError, JaxrouteNote, JaxrouteWarning
from jaxroute.search.compiling import AWAITED_THREAD, is_compiling
from jaxroute.version import __version__

_POLL_SECONDS = 0.1

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"jaxroute {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan pickups, dock doors and deliveries for cross-docks.

    Exit status: 0 a feasible plan, 1 none, 2 bad input, 70 a fault of ours, 130 interrupted, 143 terminated.
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Errors and warnings become messages. Only a fault of our own shows a traceback."""

    @functools.wraps(command)
    def run(*arguments: Any, **keywords: Any) -> None:
        with warnings.catch_warnings(), log_shown(), _terminated_like_interrupted():
            warnings.simplefilter("default", JaxrouteWarning)
            warnings.showwarning = lambda message, *_, **__: complain(
                "note" if isinstance(message, JaxrouteNote) else "warning", message
            )
            try:
                command(*arguments, **keywords)
            except JaxrouteError as error:
                complain("error", error)
                raise typer.Exit(BAD_INPUT) from None
            except KeyboardInterrupt:
                raise typer.Exit(INTERRUPTED) from None
            except (typer.Exit, BrokenPipeError):
                raise
            except Exception:
                complain(
                    "fault", f"this is jaxroute's own fault; please report it with this:\n{traceback.format_exc()}"
                )
                raise typer.Exit(OWN_FAULT) from None

    return run


@contextmanager
def _terminated_like_interrupted() -> Iterator[None]:
    """Slurm and Docker stop a job with SIGTERM. It keeps the best plan, as Ctrl-C does, but has its own status."""
    received = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:  # a scheduler may signal a process and its group, and the plan is being written
            raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    except typer.Exit as stop:
        raise typer.Exit(TERMINATED if received and stop.exit_code == INTERRUPTED else stop.exit_code) from None
    finally:
        signal.signal(signal.SIGTERM, previous)


for _command in (
    solve.solve,
    check.check,
    simulate.simulate,
    inspect.inspect,
    roads.roads,
    sweep.sweep,
    report.report,
    convert.convert,
    generate.generate,
    convert.schema,
    compile.compile,
    benchmark.benchmark,
    info.info,
):
    app.command()(_guarded(_command))


def _refuse_stray_urls(words: Sequence[str]) -> None:
    """Any other message about one would quote it, with its password."""
    for before, word in pairwise(words):
        if word.lower().startswith(("http://", "https://")) and before not in ("--osrm", "--scheduler"):
            complain("error", "a URL stands where none is expected; put it after --osrm, or give the path of a file")
            sys.exit(BAD_INPUT)


def main() -> None:
    _refuse_stray_urls(sys.argv)
    # JAX's modules are a great many objects that never die. Going over them slows the start, and the exit.
    gc.set_threshold(100_000)
    try:
        app(prog_name="jaxroute")
    except SystemExit as stop:
        if is_compiling(AWAITED_THREAD) and stop.code not in (INTERRUPTED, TERMINATED):
            sys.stdout.flush()
            complain("note", "all is written; finishing the fast program for the next run, which Ctrl-C skips")
            with suppress(KeyboardInterrupt):
                while is_compiling(AWAITED_THREAD):
                    time.sleep(_POLL_SECONDS)
        if is_compiling() or is_compiling(AWAITED_THREAD):
            sys.stdout.flush()
            os._exit(stop.code if isinstance(stop.code, int) else INTERRUPTED)
        raise
    finally:
        gc.freeze()
