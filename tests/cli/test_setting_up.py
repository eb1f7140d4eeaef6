"""`doctor`, `init`, `--version` and the pre-commit hook."""

import os
import shlex
from pathlib import Path

import yaml

from bot import __version__
from tests.support.model_server import KEY, out_of_credit
from tests.support.project import without_tools


def states(ran):
    return {check["name"]: check["state"] for check in ran.json["checks"]}


def test_version(project):
    assert project.run("--version").stdout == f"factbot {__version__}\n"


def test_doctor_on_a_working_machine(project, model):
    ran = project.run("doctor", "--json", env=model.env)
    assert ran.status == 0
    assert states(ran).keys() >= {"gcc", "libclang", "cbmc", "esbmc", "sanitizers", "sandbox", "all together", "model"}
    assert set(states(ran).values()) == {"ok"}
    assert KEY not in ran.stdout
    assert not model.requests


def test_doctor_names_a_checker_that_does_not_answer_and_a_model_without_credit(project, tmp_path, model):
    environment = without_tools(tmp_path / "bin", "cbmc", "esbmc", "bitwuzla", "z3", "git")
    (tmp_path / "bin/cbmc").write_text("#!/bin/sh\necho VERIFICATION SUCCESSFUL\n")
    (tmp_path / "bin/cbmc").chmod(0o755)
    model.fail_with(out_of_credit)
    ran = project.run("doctor", "--json", "--ask-model", env=environment | model.env)
    assert ran.status == 3
    assert states(ran).items() >= {"cbmc": "error", "git": "warning", "model": "error"}.items()
    assert "out of credit" in ran.stdout


def test_init_writes_at_the_root_and_overwrites_nothing(project):
    project.commit({".github/workflows/factbot.yml": "mine", "src/a.c": ""})
    ran = project.run("init", "--action", "acme/factbot@v1", cwd="src")
    assert ran.status == 0
    assert "kept ../.github/workflows/factbot.yml" in ran.stdout
    assert project.read(".github/workflows/factbot.yml") == "mine"
    assert "uses: acme/factbot/action@v1" in project.read(".github/workflows/factbot-forks.yml")
    assert "# k = 5" in project.read(".github/factbot.toml")
    assert "wrote" not in project.run("init").stdout


def test_init_says_when_the_actions_address_is_left_to_fill_in(project):
    assert project.run("init", "--action", "x\nrun: y").status == 2
    assert not os.listdir(project.root)
    assert "replace OWNER/factbot/action@main" in project.run("init").stdout


def test_the_pre_commit_hook_skips_vendored_files_and_fails_on_a_bad_one(project):
    (hook,) = yaml.safe_load((Path(__file__).parents[2] / ".pre-commit-hooks.yaml").read_text())
    command, *arguments = shlex.split(hook["entry"])
    project.commit({"vendor/a.c": "not C", "b.c": "not C"})
    assert command == "factbot"
    assert [project.run(*arguments, path).status for path in ("vendor/a.c", "b.c")] == [0, 2]
