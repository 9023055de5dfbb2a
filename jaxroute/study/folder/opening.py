"""The results in a folder, without running or writing anything."""

from pathlib import Path

from jaxroute.analysis.findings import IMPOSSIBLE
from jaxroute.errors import InputError
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.study.folder.manifest import NAME, Manifest
from jaxroute.study.folder.store import Store
from jaxroute.study.folder.summary import SweepResult, result_of


def open_sweep(folder: Path) -> SweepResult:
    if not (folder / NAME).is_file():
        raise InputError(f"{folder}: has no {NAME}; give the folder that a sweep wrote into")
    manifest, reasons = Manifest.read(folder), dict[int, str]()
    study = manifest.study()
    store = Store(manifest, study, reasons)
    for case, number in zip(study.cases, manifest.numbers):
        if refusal := manifest.facts["refused"].get(str(number)):
            reasons[case.number] = refusal
        elif not store.is_done[case.number - 1].all():
            is_best_effort = case.options(study.options).best_effort
            if causes := causes_of_impossibility(case.instance(study.instances), is_best_effort):
                reasons[case.number] = f"{IMPOSSIBLE}: {'; '.join(causes)}"
    return result_of(store)
