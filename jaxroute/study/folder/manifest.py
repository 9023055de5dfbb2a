"""What a folder was begun with, and whether a study may go on in it: it must have all the folder's cases, or more."""

import hashlib
import json
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, count
from numbers import Real
from pathlib import Path
from typing import Any, Self

import tomli_w

from jaxroute.analysis.findings import REFUSED
from jaxroute.errors import InputError, abridged, held_back, located, warn
from jaxroute.io.documents import format_json, parse_document, require_format
from jaxroute.io.files import read_bytes, write_text
from jaxroute.io.instances import read
from jaxroute.io.text import decode
from jaxroute.model.instance import Instance
from jaxroute.model.parameters import SCALES, WINDOWS
from jaxroute.model.records import TABLES
from jaxroute.model.values.fields import shown
from jaxroute.model.values.validation import validated
from jaxroute.search.naming import UNKNOWABLE
from jaxroute.search.options import HARDWARE, Options
from jaxroute.software import processor, software
from jaxroute.study.design.cases import Case, Study, cases_of
from jaxroute.study.design.file import Design, Simulating

FORMAT, NAME = "jaxroute-results/1", "manifest.json"
AS_RUN = "study-as-run"
_KINDS = {
    "instance": str, "solver": dict, "design": dict, "cases": str, "seeds": int, "gpu": bool, "software": list,
    "workers": list, "instances": list, "labels": list, "numbers": list, "digits": int, "name": str,
    "best_known": list, "plans": str, "refused": dict, "algorithms": dict, "processors": list, "simulate": dict,
}  # fmt: skip
_ELSEWHERE = "or choose another folder"


@dataclass
class Manifest:
    folder: Path
    facts: dict[str, Any]
    earlier_cases: int = 0  # that the folder had before this study came

    @classmethod
    def read(cls, folder: Path) -> Self:
        with located(folder / NAME):
            facts = parse_document(decode(read_bytes(folder / NAME)))
            require_format(facts, FORMAT)
            # Version 0.1.0 had one instance, and numbered the cases in the order of the design.
            unwritten = {"workers": [], "instances": [facts.get("instance")], "labels": [], "numbers": [], "digits": 0}
            unwritten |= {"best_known": [], "plans": "best", "refused": {}, "algorithms": {}, "processors": []}
            facts = unwritten | {"name": folder.name, "simulate": {}} | facts
            if damaged := [key for key, kind in _KINDS.items() if not isinstance(facts.get(key), kind)]:
                raise InputError(f"{damaged[0]}: is missing or damaged; restore the manifest, {_ELSEWHERE}")
            manifest = cls(folder, facts)
            size = len(manifest._cases()[1])
            facts |= {
                "numbers": facts["numbers"] or list(range(1, size + 1)),
                "digits": facts["digits"] or len(str(size)),
            }
            if len(manifest.numbers) != size or any(number not in range(1, size + 1) for number in manifest.numbers):
                raise InputError(f"numbers: is damaged; restore the manifest, {_ELSEWHERE}")
        return manifest

    @classmethod
    def for_study(cls, folder: Path, study: Study, reasons: Mapping[int, str], digests: Mapping[str, str]) -> Self:
        """As it will be once the study has been taken in. Nothing is written. The last two are those of its `Work`."""
        facts, size = _facts_of(study), len(study.cases)
        facts["algorithms"] = dict(digests)
        if (folder / NAME).exists():
            manifest = cls.read(folder)._grown_to(study, facts)
        else:
            first = {"instance": facts["instances"][0], "gpu": False, "software": [software()], "workers": []}
            numbering = {"digits": len(str(size)), "numbers": list(range(1, size + 1))}
            manifest = cls(folder, facts | first | numbering | {"processors": []})
        refused = {str(manifest.numbers[case - 1]): why for case, why in reasons.items() if why.startswith(REFUSED)}
        manifest.facts |= {"refused": refused, "processors": sorted({*manifest.facts["processors"], processor()})}
        return manifest

    def _grown_to(self, study: Study, new: dict[str, Any]) -> Self:
        with located(self.folder / NAME):
            self._require_same(new)
            facts: dict[str, Any] = self.facts | new | {"numbers": self._numbers_for(study, new["instances"])}
        if software() not in facts["software"]:
            warn(f"{self.folder} was begun with other versions of the software, so a seed may give another plan now")
            facts["software"].append(software())
        if (self.facts["plans"], new["plans"]) == ("best", "all"):
            warn(f"{self.folder} was begun with only each case's best plan, so most earlier runs have none")
        return type(self)(self.folder, facts, len(self.numbers))

    @property
    def numbers(self) -> list[int]:
        """Of the cases, in the order of the design. A case keeps its number, and new ones get the next."""
        return self.facts["numbers"]

    def plan_file(self, number: int, seed: int | None = None) -> str:
        """Of a case's best run, or of one of its seeds."""
        return f"plans/case-{number:0{self.facts['digits']}}{'' if seed is None else f'/seed-{seed}'}.json"

    def keep(self, study: Study) -> None:
        write_text(self.folder / NAME, json.dumps(self.facts, indent=2) + "\n")
        for digest, instance in zip(self.facts["instances"], study.instances):
            if not (copy := self._copy_of(digest)).exists():
                write_text(copy, format_json(instance.to_dict()))
        self._keep_study_file(study)

    def _keep_study_file(self, study: Study) -> None:
        """One that repeats the folder from its own copies. TOML has no null, so a study that needs one gets JSON."""
        facts, known = self.facts, {label: cost for label, cost in zip(study.labels, study.best_known) if cost}
        data = {
            "format": "jaxroute-study/1",
            "instances": [self._copy_of(digest).name for digest in facts["instances"]],
            **{key: facts[key] for key in ("seeds", "plans", "solver")},
            **facts["design"],
            **({"best_known": known} if known else {}),
            **({"simulate": facts["simulate"]} if facts["simulate"] else {}),
        }
        try:
            text, suffix, other = tomli_w.dumps(data), "toml", "json"
        except TypeError:
            text, suffix, other = format_json(data), "json", "toml"
        write_text(self.folder / f"{AS_RUN}.{suffix}", text)
        (self.folder / f"{AS_RUN}.{other}").unlink(missing_ok=True)

    def study(self) -> Study:
        """As it was last run."""
        with held_back():  # said then
            instances = tuple(read(self._copy_of(digest)) for digest in self.facts["instances"])
        with located(self.folder / NAME):
            options = Options(**self.facts["solver"] | {"seeds": self.facts["seeds"]})
            simulating = validated(Simulating, self.facts["simulate"]) if self.facts["simulate"] else None
        labels = self.facts["labels"] or [instance.name for instance in instances]
        known, keeps_all = tuple(self.facts["best_known"]), self.facts["plans"] == "all"
        return Study(
            self.facts["name"], self._cases()[0], instances, tuple(labels), options, known, keeps_all, {}, simulating
        )

    def _copy_of(self, digest: str) -> Path:
        return self.folder / ("instance.json" if digest == self.facts["instance"] else f"instance-{digest[:12]}.json")

    def _cases(self) -> tuple[Design, tuple[Case, ...]]:
        design = validated(Design, self.facts["design"])
        cases = cases_of(design, len(self.facts["instances"]))
        if _digest([(case.scenario, case.values) for case in cases]) != self.facts["cases"]:
            raise InputError(
                "its design no longer gives the cases that were run; restore the manifest, or for a sample the "
                f"version of SciPy, {_ELSEWHERE}"
            )
        return design, cases

    def _require_same(self, facts: Mapping[str, Any]) -> None:
        if lost := [digest for digest in self.facts["instances"] if digest not in facts["instances"]]:
            raise InputError(
                "the study's instance has changed since this folder was begun; undo that (the folder's "
                f"{self._copy_of(lost[0]).name} is the instance as it was read then), {_ELSEWHERE}"
            )
        if facts["solver"] != self.facts["solver"]:
            was = ", ".join(f"{key} = {shown(value)}" for key, value in self.facts["solver"].items())
            raise InputError(
                f"the study's solver has changed since this folder was begun with {was}; undo that, {_ELSEWHERE}"
            )
        if facts["simulate"] != self.facts["simulate"]:
            raise InputError(
                f"the study's simulate has changed since this folder was begun; undo that (the folder's {AS_RUN} file "
                f"has it as it was), {_ELSEWHERE}"
            )
        for name, digest in facts["algorithms"].items() if self.facts["software"][-1:] == [software()] else ():
            if digest != self.facts["algorithms"].get(name, digest) and not digest.startswith(UNKNOWABLE):
                raise InputError(
                    f"the algorithm {name.partition(', for ')[0]} has changed since this folder was begun; undo that, "
                    f"add the new one under another name, {_ELSEWHERE}"
                )
        if facts["seeds"] < self.facts["seeds"]:
            raise InputError(f"this folder is for {self.facts['seeds']} seeds; ask for at least as many, {_ELSEWHERE}")

    def _numbers_for(self, study: Study, digests: list[str]) -> list[int]:
        """A path that begins to vary leaves the old cases at its base value."""
        design, cases = self._cases()
        waiting: dict[str, deque[tuple[int, Case]]] = defaultdict(deque)
        for number, case in zip(self.numbers, cases):
            waiting[_key(self.facts["instances"][case.source], case.scenario, case.values)].append((number, case))
        added, unused, numbers = set(study.design.paths) - set(design.paths), count(len(cases) + 1), []
        for case in study.cases:
            values = {
                path: value
                for path, value in case.values.items()
                if path not in added or value is None or value != study.base_value(case.source, path)
            }
            same = waiting.get(_key(digests[case.source], case.scenario, values))
            numbers.append(same.popleft()[0] if same else next(unused))
        if lost := sorted((pair for pairs in waiting.values() for pair in pairs), key=lambda pair: pair[0]):
            raise InputError(
                f"the study's design has changed, and lacks {len(lost):,} of this folder's cases: "
                f"{abridged([_described(*pair) for pair in lost], 3)}; "
                f"a folder only grows, so put them back, {_ELSEWHERE}"
            )
        return numbers


def _described(number: int, case: Case) -> str:
    values = [f"{path} = {shown(value)}" for path, value in case.values.items()]
    return f"case {number} ({abridged([f'scenario {case.scenario!r}', *values])})"


def _key(instance: str, scenario: str, values: Mapping[str, Any]) -> str:
    """4 is 4.0. The order of the paths counts only where a later one may override an earlier one."""
    pairs = sorted((path, float(value) if isinstance(value, Real) else value) for path, value in values.items())
    overriding = sorted(pair for pair in combinations(values, 2) if _may_overlap(*pair))
    return json.dumps([instance, scenario, pairs, overriding], default=str)


def _may_overlap(first: str, second: str) -> bool:
    """As `vehicles.*.count` and `vehicles.van.count` do, and `scale` with any amount that it multiplies."""
    one, other = first.split("."), second.split(".")
    if "scale" in (one[0], other[0]) and one[0] != other[0]:
        scaled = {*SCALES["scale"], *["earliest", "latest"] * (WINDOWS in (first, second))}
        return not scaled.isdisjoint(one + other) or {first, second} == {"scale.traffic", "network.traffic"}
    return all(ours == theirs or "*" in (ours, theirs) for ours, theirs in zip(one, other))


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()


def _instance_digest(instance: Instance) -> str:
    """Of what can change a plan. Defaults are left out, so later fields change nothing."""
    data = {key: value for key, value in instance.to_dict().items() if key not in ("name", "comment", "clock")}
    for row in (row for table in TABLES for row in data.get(table, ())):
        row.pop("notes", None)
    return _digest(data)


def _facts_of(study: Study) -> dict[str, Any]:
    solver = study.options.model_dump(exclude={"seeds", *HARDWARE}, exclude_defaults=True)
    facts = {
        "format": FORMAT,
        "name": study.name,
        "instances": [_instance_digest(instance) for instance in study.instances],
        "labels": study.labels,
        "solver": {"algorithm": study.options.algorithm} | solver,
        "design": study.design.model_dump(include=set(Design.model_fields), exclude_defaults=True),
        "cases": _digest([(case.scenario, case.values) for case in study.cases]),
        "seeds": len(study.seeds),
        "best_known": study.best_known,
        "plans": "all" if study.keeps_all_plans else "best",
        "simulate": study.simulating.model_dump() if study.simulating else {},
    }
    return json.loads(json.dumps(facts, default=str))
