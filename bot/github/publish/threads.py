"""Our threads on bugs: resolved when the bug goes, and opened again if it comes back."""

import re
from collections.abc import Iterator, Sequence
from functools import cache, partial

from bot.github.api.client import GitHub, GitHubError, Json
from bot.github.api.pulls import Pull
from bot.github.publish.conversation import Conversation
from bot.report.report import Report
from bot.review.git.diff import Diff
from bot.review.markers import read_marker
from bot.review.placement import claim_key, keys_of
from bot.verify.results import PROVABLE_KINDS

_THREADS = """
query($owner: String!, $name: String!, $number: Int!, $after: String) {
  repository(owner: $owner, name: $name) {
    pullRequest(number: $number) {
      reviewThreads(first: 100, after: $after) {
        nodes { id isResolved comments(first: 1) { nodes { fullDatabaseId } } }
        pageInfo { hasNextPage endCursor }
      }
    }
  }
}"""
_RESOLVE = "mutation($thread: ID!) { resolveReviewThread(input: {threadId: $thread}) { thread { id } } }"
_REOPEN = "mutation($thread: ID!) { unresolveReviewThread(input: {threadId: $thread}) { thread { id } } }"


def settle(github: GitHub, pull: Pull, report: Report, diff: Diff, our_comments: Sequence[Json]) -> None:
    """A thread that a person resolved, or opened again, is left as they wanted it."""
    notes = {key: note for note in report.notes for key in keys_of(note)}
    states = {
        comment["in_reply_to_id"]: state
        for comment in our_comments
        if comment.get("in_reply_to_id") and (state := read_marker(comment["body"], "state"))
    }
    threads = cache(lambda: dict(_threads(github, pull)))
    commit = pull.head[:7]
    for comment in our_comments:
        about = read_marker(comment["body"], "comment")
        if about is None or about["kind"] == "fact" or comment["original_commit_id"] == pull.head:
            continue
        note, last = notes.get(about["keys"]), states.get(comment["id"], {})
        is_present = note is not None and note.waiver is None
        was_settled = last.get("now") == "settled"
        if (thread := threads().get(comment["id"])) is None:
            continue
        say = partial(Conversation(github, pull.repository, pull.number, comment["id"]).say_once, kind="state")
        if is_present and was_settled:
            _mutate(github, _REOPEN, thread)
            say(f"This is back in {commit}.", now="open", commit=pull.head)
        elif is_present or thread["isResolved"] or (was_settled and last["commit"] != pull.head):
            continue
        elif note or _is_gone(comment["path"], about, report, diff):
            news = f"Waived in {commit}." if note else f"No longer found in {commit}."
            say(news, now="settled", commit=pull.head)
            _mutate(github, _RESOLVE, thread)


def _is_gone(path: str, about: dict[str, str], report: Report, diff: Diff) -> bool:
    """Silence is no sign of a fix: the place must have been looked at, and its claim decided."""
    file = next((file for file in report.outcome.files if file.path == path), None)
    is_unchanged = not report.problems and (not diff.has_file(path) or path not in diff.changed)
    if about["kind"] == "test":
        states = {test.state for test in report.outcome.tests}
        return states.isdisjoint(("broken", "not run")) if states else is_unchanged
    if any(each.path == path for each in report.outcome.unchecked):
        return False
    if _was_run(path, about, report):
        return True
    if file is None:
        return is_unchanged
    result, function = file.result, about["function"]
    is_there = bool(function) and re.search(rf"\b{re.escape(function)}\b", file.text) is not None
    # `functions` names only those that runs start from, so a helper is known to be covered when none was skipped.
    was_covered = function in result.functions or (bool(result.functions) and not result.skipped)
    if result.error is not None or (not was_covered and (is_there or result.skipped)):
        return False
    if about["kind"] == "fix":
        return not any(note.path == path and note.fails for note in report.notes)
    if about["kind"] == "defect":
        return result.defect_search.runs > 0 or (result.defect_search.ruled_out and about["rule"] in PROVABLE_KINDS)
    claims = [verdict for verdict in result.assertions if claim_key(verdict.predicate) == about["claim"]]
    if about["rule"] == "stated-property" and not claims:
        return report.outcome.model is not None and not report.outcome.model_problems
    return not any(verdict.status == "unknown" for verdict in claims if verdict.function == function)


def _was_run(path: str, about: dict[str, str], report: Report) -> bool:
    """Whether runs went through the changed lines that lead to the fault, and left no claim like it undecided."""
    if about["kind"] != "defect" and about["rule"] != "assertion":
        return False
    results = [file.result for file in report.outcome.files]
    undecided = (each for result in results for each in result.assertions if each.status == "unknown")
    if any(result.skipped for result in results) or any(
        claim_key(each.predicate) == about["claim"] for each in undecided
    ):
        return False
    changes = (each for each in report.outcome.changes if each.path == path and each.status != "removed")
    leading = [each for each in changes if about["function"] in (each.function, *each.related)]
    return bool(leading) and all(each.runs > 0 and not each.unreached_lines for each in leading)


def _threads(github: GitHub, pull: Pull) -> Iterator[tuple[int, Json]]:
    """Each with the id of its first comment."""
    owner, name = pull.repository.split("/")
    page: Json = {"hasNextPage": True, "endCursor": None}
    while page["hasNextPage"]:
        data = github.graphql(_THREADS, owner=owner, name=name, number=pull.number, after=page["endCursor"])
        threads = data["repository"]["pullRequest"]["reviewThreads"]
        page = threads["pageInfo"]
        for thread in threads["nodes"]:
            yield from ((int(first["fullDatabaseId"]), thread) for first in thread["comments"]["nodes"])


def _mutate(github: GitHub, mutation: str, thread: Json) -> None:
    try:
        github.graphql(mutation, thread=thread["id"])
    except GitHubError as error:
        if not error.is_forbidden:  # without `contents: write`, the reply has to do
            raise
