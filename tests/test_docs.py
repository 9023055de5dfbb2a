"""The manual's examples run as written, and its links lead somewhere."""

import re
import shlex
import shutil

import pytest

from jaxroute.search.memetic.population import size
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_OWN_PROGRAMS = "planners", "replanning", "research", "sweeps"
STATUSES = {"error": 2, "impossible": 1}  # by the first word of what a command prints


def examples(page):
    """Blocks marked `console` are run; those marked `sh` install things or need other machines."""
    return re.findall(
        r"^```(console|python|toml)(?: title=(\S+))?\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL
    )


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.thorough] * (page.stem in WITH_OWN_PROGRAMS))
        for page in PAGES
        if examples(page)
    ],
)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(size, "MOST_STEPS", size.FEWEST_STEPS)  # no example says what a plan costs
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    names = {}
    for language, title, code in examples(page):
        if title:
            (tmp_path / title).write_text(code)
        elif language == "python":
            exec(code, names)
        elif language == "console":
            for command, *expected in (part.splitlines() for part in re.split(r"^\$ ", code, flags=re.MULTILINE)[1:]):
                result = cli(*shlex.split(command, comments=True)[1:])
                status = STATUSES.get("".join(expected).partition(":")[0], int("--best-effort" in command))
                assert result.exit_code == status, result.output
                assert all(line in result.output for line in expected), result.output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
