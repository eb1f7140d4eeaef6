"""Small projects that are verified with no settings. Their right verdicts stand in `expect:` comments."""

from pathlib import Path

import pytest

from tests.cli.test_verdicts import EXPECTATION, expectations_in, is_met

PROJECTS = Path(__file__).parents[1] / "data/projects"


@pytest.mark.parametrize("name", sorted(folder.name for folder in PROJECTS.iterdir()))
def test_a_project_is_read_with_no_settings(project, name):
    expected = {}
    for path in filter(Path.is_file, (PROJECTS / name).rglob("*")):
        inside = path.relative_to(PROJECTS / name).as_posix()
        project.write(inside, EXPECTATION.sub("", path.read_text()).encode())
        expected |= {inside: found} if (found := expectations_in(path.read_text())) else {}
    ((path, expectations),) = expected.items()

    (report,) = project.run("verify", path, "--json").json["files"]

    assert report["error"] is None
    unmet = [line for line, each in expectations.items() if not is_met(each, project.root / path, line, report)]
    assert not unmet, report["assertions"]
