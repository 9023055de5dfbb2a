"""The `jaxroute` command. Each subcommand is a thin module, and only those that search import JAX."""

import functools
import gc
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from jaxroute.cli import check, convert, generate, info, report, solve, sweep
from jaxroute.cli.terminal import BAD_INPUT, INTERRUPTED, complain
from jaxroute.errors import JaxrouteError, JaxrouteWarning
from jaxroute.version import __version__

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

    Exit status: 0 a feasible plan, 1 none, 2 bad input, 130 interrupted.
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Errors and warnings become messages, never tracebacks."""

    @functools.wraps(command)
    def run(*arguments: Any, **keywords: Any) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("default", JaxrouteWarning)
            warnings.showwarning = lambda message, *_, **__: complain("warning", message)
            try:
                command(*arguments, **keywords)
            except JaxrouteError as error:
                complain("error", error)
                raise typer.Exit(BAD_INPUT) from None
            except KeyboardInterrupt:
                raise typer.Exit(INTERRUPTED) from None

    return run


for _command in (
    solve.solve,
    check.check,
    sweep.sweep,
    report.report,
    convert.convert,
    generate.generate,
    convert.schema,
    info.info,
):
    app.command()(_guarded(_command))


def main() -> None:
    # JAX's modules are a great many objects that never die. Going over them slows the start, and the exit.
    gc.set_threshold(100_000)
    try:
        app(prog_name="jaxroute")
    finally:
        gc.freeze()
