"""Putting a review on a pull request, so that doing it again, after any interruption, adds nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bot.errors import FactbotError
from bot.github.api.client import GitHub, GitHubError, Json
from bot.github.api.pulls import Pull, ensure_current
from bot.github.publish import threads
from bot.report import words
from bot.review.git.diff import Diff
from bot.review.markers import marked, read_marker
from bot.review.placement import Comment, Review

_TRIAL = marked("Checking where comments can go.", "trial")


class DraftInTheWay(FactbotError):
    """GitHub allows an account one unsubmitted review at a time, and this one is somebody's work."""

    def __init__(self) -> None:
        super().__init__(
            "The account that factbot posts as has an unsubmitted review on this pull request, so GitHub takes no "
            "new comment from it. Submit or discard that review, then run factbot again."
        )


@dataclass(frozen=True)
class Posted:
    review: Review  # as far as it was new
    url: str = ""  # of the summary


def post(github: GitHub, pull: Pull, review: Review, diff: Diff, *, asked: bool = False) -> Posted:
    """Raises Superseded or DraftInTheWay. Unless a person `asked`, a reviewed commit is offered no further facts."""
    ensure_current(github, pull)
    reviews, is_blocked = _our_reviews(github, pull)
    comments = [comment for comment in github.pages(f"{pull.url}/comments") if github.wrote(comment)]
    review = review.after({key for item in (*reviews, *comments) for key in _keys(item)})
    if not asked and any(earlier["commit_id"] == review.commit for earlier in reviews):
        facts = tuple(comment.note for comment in review.comments if comment.note.kind == "fact")
        kept = tuple(comment for comment in review.comments if comment.note.kind != "fact")
        review = replace(review, comments=kept, held_back=(*facts, *review.held_back))
    summary = next((earlier for earlier in reviews if read_marker(earlier["body"], "summary") is not None), None)
    if summary is None and review.is_empty:
        return Posted(review)
    if is_blocked:
        if summary:  # which can still be edited, and must not go on saying what is no longer so
            _update_summary(github, pull, review.without(review.comments), summary)
        raise DraftInTheWay
    try:
        summary = _submit(github, pull, review, summary)
    except GitHubError as error:
        if not error.is_invalid:
            raise
        if "one pending review" in str(error):
            raise DraftInTheWay from None
        ensure_current(github, pull)
        review = review.without(_refused(github, pull, review.comments))
        summary = _submit(github, pull, review, summary)
    _update_summary(github, pull, review, summary)
    threads.settle(github, pull, review.report, diff, comments)
    return Posted(review, summary["html_url"])


def _update_summary(github: GitHub, pull: Pull, review: Review, summary: Json) -> None:
    body = marked(review.summary, "summary", keys=",".join(_keys(summary)))
    if body != summary["body"]:
        github.send("PUT", f"{pull.url}/reviews/{summary['id']}", {"body": body}, repeatable=True)


def _keys(item: Json) -> list[str]:
    keys = (read_marker(item["body"], "summary", "update", "comment") or {}).get("keys", "")
    return keys.split(",") if keys else []


def _our_reviews(github: GitHub, pull: Pull) -> tuple[list[Json], bool]:
    """And whether a draft blocks new ones. Only one with our marker is deleted: the token may be a person's."""
    reviews, is_blocked = [], False
    for review in [review for review in github.pages(f"{pull.url}/reviews") if github.wrote(review)]:
        if review["state"] == "PENDING" and read_marker(review["body"], "trial", "summary", "update") is None:
            is_blocked = True
        elif review["state"] == "PENDING":
            github.send("DELETE", f"{pull.url}/reviews/{review['id']}")
        elif read_marker(review["body"], "summary", "update") is not None:
            reviews.append(review)
    return reviews, is_blocked


def _submit(github: GitHub, pull: Pull, review: Review, summary: Json | None) -> Json:
    """Posts what is new, and gives the review that holds the summary."""
    payload = review.payload
    if summary:
        if not review.comments:
            return summary
        news = words.count(len(review.comments), "new comment")
        body = f"{news} on {review.commit[:7]}. The [summary]({summary['html_url']}) covers the whole change."
        payload["body"] = marked(body, "update", keys=review.keys)

    def stored() -> Json | None:
        marker = read_marker(payload["body"], "summary", "update")
        kind = "update" if summary else "summary"
        reviews, _ = _our_reviews(github, pull)
        return next((each for each in reviews if read_marker(each["body"], kind) == marker), None)

    created = github.create(f"{pull.url}/reviews", payload, stored)
    return summary or created


def _refused(github: GitHub, pull: Pull, comments: Sequence[Comment]) -> list[Comment]:
    """GitHub refuses a whole review for one anchor and does not say which. Drafts, which nobody sees, find it."""
    if not comments:
        return []
    draft = {"commit_id": pull.head, "body": _TRIAL, "comments": [comment.payload for comment in comments]}
    try:
        accepted = github.send("POST", f"{pull.url}/reviews", draft)
    except GitHubError as error:
        if not error.is_invalid:
            raise
        if len(comments) == 1:
            return list(comments)
        middle = len(comments) // 2
        return _refused(github, pull, comments[:middle]) + _refused(github, pull, comments[middle:])
    github.send("DELETE", f"{pull.url}/reviews/{accepted['id']}")
    return []
