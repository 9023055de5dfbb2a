"""Runs what a study folder still lacks, and brings its outputs up to date."""

from collections.abc import Callable
from pathlib import Path

from jaxroute.errors import OutputError
from jaxroute.study.executors import executor_for
from jaxroute.study.outputs import SweepResult, write_outputs
from jaxroute.study.planning import Work
from jaxroute.study.store import Store, locked


def run_sweep(
    work: Work, folder: Path, scheduler: str | None, progress: Callable[[int, int], None] | None
) -> SweepResult:
    """Ctrl-C is passed on, once the finished runs have been written out."""
    study = work.study
    due = (len(study.cases) - len(work.impossible)) * len(study.seeds)
    new_runs, search_seconds, compile_seconds = 0, 0.0, 0.0
    with locked(folder), executor_for(scheduler) as executor:
        try:
            store = Store(folder, study, executor.capacity.is_gpu)
        except OSError as error:
            raise OutputError(f"{folder}: can't be written ({error.strerror}); choose a writable folder") from None
        done_before = int(store.is_done.sum())
        tasks = work.tasks(store.is_done, executor.capacity, store.is_gpu, executor.workers)
        try:
            for finished in executor.results(tasks, study.instance):
                store.add(finished.rows)
                new_runs += len(finished.rows)
                search_seconds += finished.search_seconds
                compile_seconds += finished.compile_seconds
                if progress is not None:
                    progress(done_before + new_runs, due)
        except KeyboardInterrupt:
            write_outputs(work, store)
            raise
        summary, ranking = write_outputs(work, store)
    return SweepResult(folder, tuple(summary), tuple(ranking), new_runs, search_seconds, compile_seconds)
