"""Keeping code scanning's alerts true.

GitHub closes every alert that the newest upload lacks, and ignores `suppressions`. So an upload leaves out what is
waived, and repeats each earlier alert whose place was not looked at this time.
"""

import base64
import gzip
import json
import os
import re
from collections.abc import Callable
from urllib.parse import unquote_to_bytes

from bot.errors import FactbotError
from bot.github.api.client import GitHub, GitHubError, Json
from bot.outcome import FileOutcome
from bot.report.report import Report
from bot.report.sarif import MAX_RESULTS, to_sarif
from bot.verify.results import PROVABLE_KINDS

TOOL = "factbot"
CATEGORY = "factbot/"
POLL_SECONDS = 5
MOST_POLLS = 24
_FUNCTION = re.compile(r" in `(\w+)`")
_REPEATED = ("ruleId", "level", "message", "locations", "partialFingerprints")
FORBIDDEN = (
    "GitHub refused the code scanning alerts. The job needs `security-events: write`, "
    "and a private repository needs Code Security turned on."
)


def upload(
    github: GitHub, repository: str, ref: str, commit: str, report: Report, is_checked: Callable[[str], bool]
) -> int:
    """`report` is of the whole repository, and `is_checked` tells its files. Gives the number of alerts left open."""
    area = f"/repos/{repository}/code-scanning"
    try:
        sarif = _merged(report, _earlier_results(github, area, ref), is_checked)
        packed = base64.b64encode(gzip.compress(json.dumps(sarif).encode())).decode()
        fields = {"commit_sha": commit, "ref": ref, "sarif": packed, "tool_name": TOOL}
        receipt = github.send("POST", f"{area}/sarifs", fields, repeatable=True)
        _await_processing(github, f"{area}/sarifs/{receipt['id']}")
    except GitHubError as error:
        if error.is_forbidden:
            raise FactbotError(f"{FORBIDDEN}\n{error}") from None
        raise
    return len(sarif["runs"][0]["results"])


def _earlier_results(github: GitHub, area: str, ref: str) -> list[Json]:
    try:
        analyses = github.pages(f"{area}/analyses", tool_name=TOOL, ref=ref)
        ours = (each for each in analyses if each.get("category", "").strip("/") == TOOL and not each["error"])
        latest = next(ours, None)
    except GitHubError as error:
        if error.status != 404:  # which is what a repository with no analysis answers
            raise
        return []
    sarif = github.get_as(f"{area}/analyses/{latest['id']}", "application/sarif+json") if latest else {}
    return [result for run in sarif.get("runs", ()) for result in run.get("results") or ()]


def _merged(report: Report, earlier: list[Json], is_checked: Callable[[str], bool]) -> Json:
    sarif = to_sarif(report)
    (run,) = sarif["runs"]
    found = {key for result in run["results"] for key in _keys(result)}
    unchecked = {code.path for code in report.outcome.unchecked}
    files = {file.path: file for file in report.outcome.files if file.path not in unchecked}
    missing = (result for result in earlier if found.isdisjoint(_keys(result)) and is_checked(_path(result)))
    kept = [
        {name: result[name] for name in _REPEATED if name in result}
        for result in missing
        if not _was_decided(result, files.get(_path(result)))
    ]
    current = [each for each in run["results"] if not each.get("suppressions") and each["ruleId"] != "unchecked"]
    run |= {"results": [*current, *kept][:MAX_RESULTS], "automationDetails": {"id": CATEGORY}}
    return sarif


def _was_decided(alert: Json, file: FileOutcome | None) -> bool:
    """Silence is no sign of a fix: the function that the alert names must be gone, or looked at to the end."""
    if file is None or file.result.error is not None:
        return False
    result, rule, named = file.result, alert["ruleId"], _FUNCTION.search(alert["message"]["text"])
    function = named[1] if named else ""
    if function and not re.search(rf"\b{function}\b", file.text):
        return True
    if result.skipped and (function in result.skipped or function not in result.functions):
        return False
    if rule in ("broken-fact", "bad-waiver"):
        return True  # one that is left undecided has an alert of its own
    if rule == "assertion":
        return not any(verdict.status == "unknown" and verdict.function == function for verdict in result.assertions)
    return result.defect_search.runs > 0 or (result.defect_search.ruled_out and rule in PROVABLE_KINDS)


def _keys(result: Json) -> set[tuple[str, ...]]:
    """GitHub promises to give back only a part of what was uploaded, so a fingerprint may be missing."""
    said = (result["ruleId"], _path(result), result["message"]["text"].partition("\n")[0])
    fingerprint = result.get("partialFingerprints", {}).get("primaryLocationLineHash")
    return {said, (fingerprint,)} if fingerprint else {said}


def _path(result: Json) -> str:
    return os.fsdecode(unquote_to_bytes(result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]))


def _await_processing(github: GitHub, url: str) -> None:
    """GitHub accepts any upload at first, and says only later whether it could use it."""
    for _ in range(MOST_POLLS):
        try:
            state = github.get(url)
        except GitHubError as error:
            if error.status != 404:
                raise
            state = {}
        if state.get("processing_status") == "complete":
            return
        if state.get("processing_status") == "failed":
            raise FactbotError(f"GitHub could not use the code scanning alerts: {'; '.join(state.get('errors') or ())}")
        github.pause(POLL_SECONDS)
    raise FactbotError("GitHub has not finished reading the code scanning alerts, so they may be out of date.")
