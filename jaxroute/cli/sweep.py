"""`jaxroute sweep`"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from jaxroute import api
from jaxroute.cli.arguments import AsJson, Changes, Cores, Device, Rounding, Strict, parse_changes
from jaxroute.cli.terminal import FEASIBLE, INFEASIBLE, complain, counting_bar, say, say_json, say_table
from jaxroute.errors import InputError
from jaxroute.search.result import on_devices

if TYPE_CHECKING:
    from jaxroute.study.execution.planning import Outline
    from jaxroute.study.folder.summary import SweepResult

MOST_CASES_LISTED = 30
_HEADERS = {
    "feasible_runs": "feasible",
    "best": "best",
    "mean": "mean",
    "spread": "spread",
    "difference": "vs baseline",
    "difference_low": "95% from",
    "difference_high": "to",
}
_QUEUE_HEADERS = {"mean_late_minutes": "minutes late", "mean_queue_minutes": "queueing"}
_SIMULATED_HEADERS = {"mean_simulated_cost": "simulated", "mean_on_time": "in time", "mean_shortage": "t short"}


def sweep(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A file, or a bundled name such as paper_sensitivity.")],
    out: Annotated[Path | None, Option(metavar="FOLDER", help="Where results go. The same command resumes.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.")] = None,
    seeds: Annotated[int | None, Option(metavar="N", help="Instead of the study's number.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Validate the study, and say what it would do.")] = False,
    device: Device = None,
    cores: Cores = None,
    changes: Changes = None,
    rounding: Rounding = None,
    strict: Strict = False,
    as_json: AsJson = False,
) -> None:
    """Run every case of a study for every seed, and write statistics and a report."""
    values = parse_changes(changes) | ({} if rounding is None else {"network.round": rounding})
    if dry_run:
        from jaxroute.study.design.reading import read_study
        from jaxroute.study.execution.planning import Work
        from jaxroute.study.sweeping import outline_of

        _show_outline(outline_of(Work(read_study(study, seeds, values, strict, device, cores)), out), as_json)
        return
    if out is None:
        raise InputError("--out is missing; name a folder for the results")
    try:
        with counting_bar("starting", "runs") as count:
            result = api.sweep(
                study, out=out, scheduler=scheduler, seeds=seeds, set=values, strict=strict, device=device, cores=cores,
                progress=count,
            )  # fmt: skip
    except KeyboardInterrupt:
        complain("interrupted", f"the finished runs are in {out}, and the same command resumes")
        raise
    if as_json:
        say_json(result.to_dict())
    else:
        _show(result)
        search = f"{result.search_seconds:.1f} s of search{on_devices(result.devices)}"
        say(f"\n{result.new_runs:,} new runs in {search}. Open {out / 'report.html'}")
    raise typer.Exit(FEASIBLE if any(case["feasible_runs"] for case in result.summary) else INFEASIBLE)


def _show_outline(outline: "Outline", as_json: bool) -> None:
    if as_json:
        say_json(asdict(outline))
        return
    refused = f", {outline.refused_cases:,} refused" if outline.refused_cases else ""
    say(f"runs: {outline.runs:,}\ncases: {outline.cases:,} ({outline.impossible_cases:,} impossible{refused})")
    say(f"compilations: {outline.compilations}\nmemory: about {outline.megabytes:,} MB")
    say(
        f"still to do: {outline.new_runs:,} runs, {outline.new_cases:,} new cases, "
        f"{outline.new_compilations} programs to compile"
    )


def _show(findings: "SweepResult") -> None:
    summary = findings.summary
    if len(summary) <= MOST_CASES_LISTED:
        first, *paths = list(summary[0])[: list(summary[0]).index("case")]
        labels = [first, *(path for path in paths if any(case[path] != summary[0][path] for case in summary))]
        shown = _HEADERS | (_QUEUE_HEADERS if findings.has_door_times else {})
        shown |= (_SIMULATED_HEADERS if findings.is_simulated else {}) | {"reason": ""}
        names, headers = [*labels, *shown], [*labels, *shown.values()]
        rows = [["" if case[name] is None else case[name] for name in names] for case in summary]
        say_table("Cases", headers, rows, left=(0, len(names) - 1))
    if findings.comparison and 0 < len(tests := findings.comparison.overall_tests) <= MOST_CASES_LISTED:
        rows = [[row["first"], row["second"], row["pairs"], f"{row['p_holm']:.2g}", row["finding"]] for row in tests]
        say_table("Paired tests", ("first", "second", "pairs", "corrected p", ""), rows, left=(0, 1, 4))
    if findings.influence:
        rows = [
            [row["parameter"], _index(row, "first_order"), _index(row, "total"), row["slope"], f"{row['p_value']:.2g}"]
            for row in findings.influence
        ]
        say_table("Shares of the variance in cost", ("parameter", "alone", "with interactions", "slope", "p"), rows)
    if findings.noise_share is not None:
        say(f"Search noise is {findings.noise_share:.1%} of the variance among runs.")
    for note in findings.notes:
        complain("note", note)


def _index(row: dict[str, Any], kind: str) -> str:
    return "" if row[kind] is None else f"{row[kind]:.1%} ({row[f'{kind}_low']:.1%} to {row[f'{kind}_high']:.1%})"
