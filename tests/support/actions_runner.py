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

from tests.support.actions_expressions import applies, expand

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
        """`home` stands for the cache of proofs and replies."""
        self.folder, self.repo, self.home = folder, repo, home
        self.python, self.venv = Path(sys.executable), Path(sys.prefix)  # the factbot under test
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
            n: expand(spec.get("default", ""), context) for n, spec in action["inputs"].items()
        } | inputs
        environment = os.environ | {
            "GITHUB_ACTION_PATH": str(ACTION),
            "GITHUB_API_URL": self.repo.hub.api_url,
            "GITHUB_EVENT_NAME": event.name,
            "GITHUB_EVENT_PATH": str(temp / "event.json"),
            "GITHUB_OUTPUT": str(temp / "output"),
            "GITHUB_REF": payload.get("ref", "refs/heads/main"),
            "GITHUB_REPOSITORY": self.repo.name,
            "GITHUB_SHA": self.repo.git.tip("main"),
            "GITHUB_STEP_SUMMARY": str(temp / "summary"),
            "GITHUB_WORKSPACE": str(temp / "workspace"),
            "RUNNER_TEMP": str(temp),
        }
        run, self._after_success = Run(), []
        for step in action["runs"]["steps"]:
            if applies(step.get("if"), context, failed=run.status != 0):
                outputs = self._shell(step, context, environment, run) if "run" in step else self._use(step, context)
                context["steps"][step.get("id")] = {"outputs": outputs or {}}
        for save in self._after_success if run.status == 0 else ():
            save()
        run.summary = (temp / "summary").read_text()
        run.outputs = {name: expand(output["value"], context) for name, output in action["outputs"].items()}
        return run

    def _shell(self, step, context, environment, run):
        assert "${{" not in step["run"]
        output = Path(environment["GITHUB_OUTPUT"])
        output.write_text("")
        done = subprocess.run(
            [step["shell"], "--noprofile", "--norc", "-eo", "pipefail", "-c", step["run"]],
            cwd=environment["GITHUB_WORKSPACE"],
            env=environment | {name: expand(value, context) for name, value in step.get("env", {}).items()},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        run.status, run.log = run.status or done.returncode, run.log + done.stdout.decode()
        return dict(line.split("=", 1) for line in output.read_text().splitlines())

    def _use(self, step, context):
        given = {name: expand(value, context) for name, value in step["with"].items()}
        match step["uses"].partition("@")[0]:
            case "actions/setup-python":
                return {"python-path": str(self.python)}
            case "actions/cache" | "actions/cache/restore" if given["key"].startswith("factbot-tools"):
                Path(given["path"]).mkdir()
                Path(given["path"], "venv").symlink_to(self.venv)
                return {"cache-hit": "true", "cache-primary-key": given["key"]}
            case "actions/cache" | "actions/cache/restore" as name:
                shutil.copytree(self.home, given["path"], symlinks=True)
                if name == "actions/cache":
                    self._after_success.append(lambda: self._save(given))
                return {"cache-hit": "false", "cache-primary-key": given["key"]}
            case "actions/cache/save":
                self._save(given)
            case "actions/upload-artifact":
                (self.artifacts / given["name"]).mkdir(parents=True, exist_ok=True)
                shutil.copy(given["path"], self.artifacts / given["name"])
            case "actions/download-artifact":
                if (self.artifacts / given["name"]).exists():
                    shutil.copytree(self.artifacts / given["name"], given["path"])
            case other:
                raise AssertionError(f"no stand-in for {other}")
        return None

    def _save(self, given):
        assert given["key"].startswith("factbot-home")
        links = shutil.ignore_patterns(*(path.name for path in self.home.iterdir() if path.is_symlink()))
        shutil.copytree(given["path"], self.home, dirs_exist_ok=True, ignore=links)
