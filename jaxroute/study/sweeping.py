"""Runs what a study folder still lacks and brings its outputs up to date; or only looks at it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxroute.errors import JaxrouteError, OutputError
from jaxroute.search.result import Usage
from jaxroute.study.execution.backlog import Backlog
from jaxroute.study.execution.executors import executor_for
from jaxroute.study.execution.planning import Outline, Work
from jaxroute.study.folder.lock import locked, require_ours
from jaxroute.study.folder.manifest import Manifest
from jaxroute.study.folder.outputs import write_outputs
from jaxroute.study.folder.store import Store
from jaxroute.study.folder.summary import SweepResult


def run_sweep(
    work: Work, folder: Path, scheduler: str | None, progress: Callable[[int, int], None] | None
) -> SweepResult:
    """Ctrl-C, or the loss of a cluster, is passed on once the finished runs have been written out."""
    study = work.study
    new_runs, search_seconds, compile_seconds, evaluations = 0, 0.0, 0.0, Counter[tuple[str, str]]()
    with locked(folder), executor_for(scheduler, study.options) as executor:
        try:
            store = Store(Manifest.for_study(folder, study, work.reasons, work.digests), study, work.reasons)
            store.prepare()
        except OSError as error:
            raise OutputError(f"{folder}: can't be written ({error.strerror}); choose a writable folder") from None
        done_before, backlog = int(store.is_done.sum()), Backlog(work, store.is_done, store.is_wide)
        due = done_before + len(backlog)
        try:
            for finished in executor.results(backlog, study.instances, store.record_worker):
                store.add(finished.rows)
                new_runs += len(finished.rows)
                search_seconds += finished.search_seconds
                compile_seconds += finished.compile_seconds
                evaluations.update({(each.device, each.name): each.evaluations for each in finished.usage})
                if progress is not None:
                    progress(done_before + new_runs, due)
        except (KeyboardInterrupt, JaxrouteError) as error:
            if not isinstance(error, OutputError):
                write_outputs(store)
            raise
        result = write_outputs(store)
    devices = tuple(Usage(*key, count) for key, count in evaluations.items())
    return replace(
        result, new_runs=new_runs, search_seconds=search_seconds, compile_seconds=compile_seconds, devices=devices
    )


def outline_of(work: Work, folder: Path | None) -> Outline:
    """Raises what the sweep would, and writes nothing."""
    study = work.study
    if folder is None:
        return work.outline(np.zeros((len(study.cases), len(study.seeds)), bool))
    require_ours(folder)
    store = Store(Manifest.for_study(folder, study, work.reasons, work.digests), study, work.reasons)
    return work.outline(store.is_done, store.manifest.earlier_cases, store.is_wide)
