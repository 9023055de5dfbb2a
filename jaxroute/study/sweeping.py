"""Runs what a study folder still lacks, and brings its outputs up to date."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

from jaxroute.errors import JaxrouteError, OutputError
from jaxroute.search.result import Usage
from jaxroute.study.backlog import Backlog
from jaxroute.study.executors import executor_for
from jaxroute.study.outputs import SweepResult, write_outputs
from jaxroute.study.planning import Work
from jaxroute.study.store import Store, locked


def run_sweep(
    work: Work, folder: Path, scheduler: str | None, progress: Callable[[int, int], None] | None
) -> SweepResult:
    """Ctrl-C, or the loss of a cluster, is passed on once the finished runs have been written out."""
    study = work.study
    due = (len(study.cases) - len(work.impossible)) * len(study.seeds)
    new_runs, search_seconds, compile_seconds, evaluations = 0, 0.0, 0.0, Counter[tuple[str, str]]()
    with locked(folder), executor_for(scheduler, study.options) as executor:
        try:
            store = Store(folder, study)
        except OSError as error:
            raise OutputError(f"{folder}: can't be written ({error.strerror}); choose a writable folder") from None
        done_before, backlog = int(store.is_done.sum()), Backlog(work, store.is_done, store.is_wide)
        try:
            for finished in executor.results(backlog, study.instance, store.record_worker):
                store.add(finished.rows)
                new_runs += len(finished.rows)
                search_seconds += finished.search_seconds
                compile_seconds += finished.compile_seconds
                evaluations.update({(each.device, each.name): each.evaluations for each in finished.usage})
                if progress is not None:
                    progress(done_before + new_runs, due)
        except (KeyboardInterrupt, JaxrouteError) as error:
            if not isinstance(error, OutputError):
                write_outputs(work, store)
            raise
        summary, ranking = write_outputs(work, store)
    devices = tuple(Usage(*key, count) for key, count in evaluations.items())
    return SweepResult(folder, tuple(summary), tuple(ranking), new_runs, search_seconds, compile_seconds, devices)
