"""Runs the steps of action/action.yml as GitHub's runner would. Only GitHub's own actions are stood in for."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import yaml

ACTION = Path(__file__).parents[2] / "action"


@dataclass
class Run:
    status: int = 0
    log: str = ""
    summary: str = ""
    outputs: dict = field(default_factory=dict)

    @property
    def commands(self):
        """The lines that the runner would obey."""
        return [line for line in re.split("[\r\n]", self.log) if line.lstrip().startswith("::") or "##[" in line]


class ActionsRunner:
    def __init__(self, folder, repo, home):
        self.folder, self.repo, self.home = folder, repo, home
        self.artifacts = folder / "artifacts"

    def run(self, event, token=None, **inputs):
        action = yaml.safe_load((ACTION / "action.yml").read_text())
        temp = Path(tempfile.mkdtemp(dir=self.folder))
        payload = {key: value for key, value in event.payload.items() if key != "installation"}
        (temp / "event.json").write_text(json.dumps(payload))
        (temp / "summary").touch()
        (temp / "workspace").mkdir()
        token = token or self.repo.hub.actions_token(self.repo)
        github = {"event_name": event.name, "event": payload, "token": token, "run_id": 7, "run_attempt": 1}
        context = {"github": github, "runner": {"temp": temp}, "steps": {}}
        inputs = {name.replace("_", "-"): value for name, value in inputs.items()}
        assert inputs.keys() <= action["inputs"].keys()
        context["inputs"] = {
            n: _expand(spec.get("default", ""), context) for n, spec in action["inputs"].items()
        } | inputs
        environment = os.environ | {
            "GITHUB_ACTION_PATH": str(ACTION),
            "GITHUB_API_URL": self.repo.hub.api_url,
            "GITHUB_EVENT_NAME": event.name,
            "GITHUB_EVENT_PATH": str(temp / "event.json"),
            "GITHUB_OUTPUT": str(temp / "output"),
            "GITHUB_REPOSITORY": self.repo.name,
            "GITHUB_SHA": self.repo.git.tip("main"),
            "GITHUB_STEP_SUMMARY": str(temp / "summary"),
            "GITHUB_WORKSPACE": str(temp / "workspace"),
            "RUNNER_TEMP": str(temp),
        }
        run = Run()
        for step in action["runs"]["steps"]:
            if _applies(step.get("if"), context, failed=run.status != 0):
                outputs = self._shell(step, context, environment, run) if "run" in step else self._use(step, context)
                context["steps"][step.get("id")] = {"outputs": outputs or {}}
        run.summary = (temp / "summary").read_text()
        run.outputs = {name: _expand(output["value"], context) for name, output in action["outputs"].items()}
        return run

    def _shell(self, step, context, environment, run):
        assert "${{" not in step["run"]
        output = Path(environment["GITHUB_OUTPUT"])
        output.write_text("")
        done = subprocess.run(
            [step["shell"], "--noprofile", "--norc", "-eo", "pipefail", "-c", step["run"]],
            cwd=environment["GITHUB_WORKSPACE"],
            env=environment | {name: _expand(value, context) for name, value in step.get("env", {}).items()},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        run.status, run.log = done.returncode, run.log + done.stdout.decode()
        return dict(line.split("=", 1) for line in output.read_text().splitlines())

    def _use(self, step, context):
        given = {name: _expand(str(value), context) for name, value in step["with"].items()}
        match step["uses"].partition("@")[0]:
            case "actions/setup-python":
                return {"python-path": sys.executable}
            case "actions/cache" if given["key"].startswith("factbot-tools"):
                Path(given["path"]).mkdir()
                Path(given["path"], "venv").symlink_to(sys.prefix)  # a hit: the factbot under test
            case "actions/cache":
                Path(given["path"]).symlink_to(self.home)
            case "actions/upload-artifact":
                (self.artifacts / given["name"]).mkdir(parents=True, exist_ok=True)
                shutil.copy(given["path"], self.artifacts / given["name"])
            case "actions/download-artifact":
                if (self.artifacts / given["name"]).exists():
                    shutil.copytree(self.artifacts / given["name"], given["path"])
            case other:
                raise AssertionError(f"no stand-in for {other}")
        return None


def _lookup(path, context):
    for key in path.split("."):
        context = context.get(key, {})
    return "" if context == {} else str(context)


def _expand(text, context):
    return re.sub(r"\$\{\{ ([\w.-]+) \}\}", lambda found: _lookup(found[1], context), text)


def _applies(condition, context, failed):
    terms = condition.removeprefix("${{ ").removesuffix(" }}").split(" && ") if condition else []
    comparisons = [re.fullmatch(r"(\S+) ([=!])= '(.*)'", term) for term in terms if term != "!cancelled()"]
    holds = all((_lookup(each[1], context) == each[3]) == (each[2] == "=") for each in comparisons)
    return holds and (not failed or "!cancelled()" in terms)
