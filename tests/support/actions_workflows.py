"""Which jobs an event starts, with what token and secrets, and what branch protection makes of their results."""

import yaml

from tests.support.actions_expressions import applies, expand

_DEFAULT_TYPES = {"pull_request": ("opened", "synchronize", "reopened")}


class Workflows:
    def __init__(self, runner, texts, secrets=None):
        self.runner, self.secrets = runner, secrets or {}
        self.workflows = [yaml.safe_load(text) for text in texts]
        self.results = {}  # the latest conclusion, by the job's name and the commit
        self.runs = []

    def passes(self, commit, name="factbot"):
        """As a required check. One that was skipped passes, and one that never came is waited for."""
        return self.results.get((name, commit)) in ("success", "skipped")

    def fire(self, event):
        """Gives the conclusion of each job that the event starts or skips."""
        payload, concluded = event.payload, {}
        pull = payload.get("pull_request")
        is_fork = bool(pull) and pull["head"]["repo"]["full_name"] != self.runner.repo.name
        is_trusted = not is_fork and payload["sender"]["login"] != "dependabot[bot]"
        github = {"event_name": event.name, "event": payload, "repository": self.runner.repo.name}
        context = {"github": github, "secrets": self.secrets if is_trusted else {}}
        for workflow in (each for each in self.workflows if _is_triggered(each, event)):
            for key, job in workflow["jobs"].items():
                runs = applies(job.get("if"), context)
                permissions = job.get("permissions", workflow.get("permissions"))
                concluded[job.get("name", key)] = (
                    self._run(job, permissions, is_fork, event, context) if runs else "skipped"
                )
        commit = pull["head"]["sha"] if pull else payload.get("merge_group", {}).get("head_sha", payload.get("after"))
        self.results |= {(name, commit): conclusion for name, conclusion in concluded.items()}
        return concluded

    def _run(self, job, permissions, is_fork, event, context):
        (step,) = job["steps"]
        granted = {name.replace("-", "_"): "read" if is_fork else level for name, level in permissions.items()}
        token = self.runner.repo.hub.actions_token(self.runner.repo, **granted)
        inputs = {name: expand(value, context) for name, value in step.get("with", {}).items()}
        self.runs.append(self.runner.run(event, token, **inputs))
        return "failure" if self.runs[-1].status else "success"


def _is_triggered(workflow, event):
    triggers = workflow[True]  # as YAML reads `on`
    triggers = triggers if isinstance(triggers, dict) else {triggers: None}
    if event.name not in triggers:
        return False
    filters, payload = triggers[event.name] or {}, event.payload
    if "branches" in filters and payload["ref"].removeprefix("refs/heads/") not in filters["branches"]:
        return False
    if "workflows" in filters and payload["workflow_run"]["name"] not in filters["workflows"]:
        return False
    types = filters.get("types", _DEFAULT_TYPES.get(event.name))
    return types is None or payload["action"] in types
