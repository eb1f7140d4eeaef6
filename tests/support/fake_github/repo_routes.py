"""The routes under a repository, with the refusals that the schemas do not describe."""

from tests.support.fake_github.model import Pull, user
from tests.support.fake_github.routing import page, pick, route
from tests.support.fake_github.wire import Reply, refusal

LONGEST_BODY = 65_536
LONGEST_CHECK_SUMMARY_BYTES = 65_535
MOST_ANNOTATIONS = 50


def _invalid(problem):
    return refusal(422, "Unprocessable Entity", problem)


def _issue(repo, number, kind=object):
    if number not in repo.issues or not isinstance(repo.issues[number], kind):
        raise refusal(404, "Not Found")
    return repo.issues[number]


def _text(fields):
    if not 0 < len(fields.get("body", "").strip()) <= LONGEST_BODY:
        raise _invalid("Body is empty, or too long (maximum is 65536 characters)")
    return fields["body"]


def _edit(item, request):
    if item["user"]["login"] != request.token.login:
        raise refusal(403, "Resource not accessible by integration")
    item["body"] = _text(request.json)
    return Reply(200, item)


@route("GET", "", "metadata")
def get_repository(repo, request):
    return Reply(200, repo.json())


@route("GET", "/collaborators/{username}/permission", "metadata")
def get_permission(repo, request, login):
    role = repo.roles.get(login, "read")
    if role is None:
        raise refusal(404, f"{login} is not a user")
    permission = {"maintain": "write", "triage": "read"}.get(role, role)
    return Reply(200, {"permission": permission, "role_name": role, "user": user(login)})


@route("GET", "/compare/{basehead}", "contents")
def compare(repo, request, basehead):
    try:
        return Reply(200, {"merge_base_commit": {"sha": repo.git.text("merge-base", *basehead.split("..."))}})
    except AssertionError:
        raise refusal(404, "No common ancestor") from None


@route("GET", "/issues/{issue_number}", "issues|pull_requests")
def get_issue(repo, request, number):
    return Reply(200, _issue(repo, number).issue_json())


@route("GET", "/issues/{issue_number}/comments", "issues|pull_requests")
def list_comments(repo, request, number):
    return page(repo.hub, request, _issue(repo, number).comments)


@route("POST", "/issues/{issue_number}/comments", "issues|pull_requests")
def create_comment(repo, request, number):
    issue = _issue(repo, number)
    if request.token.permissions.get("pull_requests" if isinstance(issue, Pull) else "issues") != "write":
        raise refusal(403, "Resource not accessible by integration")
    return Reply(201, issue.add_comment(_text(request.json), request.token.login))


@route("PATCH", "/issues/comments/{comment_id}", "issues|pull_requests")
def edit_comment(repo, request, number):
    return _edit(pick([comment for issue in repo.issues.values() for comment in issue.comments], number), request)


@route("GET", "/pulls", "pull_requests")
def list_pulls(repo, request):
    pulls = [pull for pull in reversed(repo.pulls) if request.query.get("state", "open") in ("all", pull.state)]
    if head := request.query.get("head"):
        pulls = [pull for pull in pulls if head == f"{pull.json()['head']['repo']['owner']['login']}:{pull.branch}"]
    return page(repo.hub, request, [pull.json() for pull in pulls])


@route("POST", "/pulls", "pull_requests")
def create_pull(repo, request):
    fields = request.json
    if request.token.login == "github-actions[bot]" and not repo.actions_may_open_pulls:
        raise refusal(403, "GitHub Actions is not permitted to create or approve pull requests.")
    if not (repo.git.tip(fields["head"]) and repo.git.tip(fields["base"])) or not 0 < len(fields["title"]) <= 256:
        raise _invalid("The head, the base or the title is invalid")
    if any(pull.branch == fields["head"] and pull.state == "open" for pull in repo.pulls):
        raise _invalid({"resource": "PullRequest", "code": "custom", "message": "A pull request already exists"})
    return Reply(
        201, Pull(repo, fields["title"], _text(fields), request.token.login, fields["head"], fields["base"]).json()
    )


@route("GET", "/pulls/{pull_number}", "pull_requests")
def get_pull(repo, request, number):
    return Reply(200, _issue(repo, number, Pull).json())


@route("PATCH", "/pulls/{pull_number}", "pull_requests")
def edit_pull(repo, request, number):
    pull = _issue(repo, number, Pull)
    pull.body = _text(request.json)
    return Reply(200, pull.json())


@route("GET", "/pulls/{pull_number}/reviews", "pull_requests")
def list_reviews(repo, request, number):
    return page(repo.hub, request, _issue(repo, number, Pull).reviews)


@route("POST", "/pulls/{pull_number}/reviews", "pull_requests")
def create_review(repo, request, number):
    pull, fields, login = _issue(repo, number, Pull), request.json, request.token.login
    commit, comments = fields.get("commit_id", pull.head), fields.get("comments", [])
    if any(review["state"] == "PENDING" and review["user"]["login"] == login for review in pull.reviews):
        raise _invalid("User can only have one pending review per pull request")
    if commit not in repo.git.text("rev-list", pull.head).split():
        raise _invalid("The commitOID is not part of the pull request")
    if login == pull.author and fields.get("event", "COMMENT") != "COMMENT":
        raise _invalid("Can not approve or request changes on your own pull request")
    hunks = {path: repo.git.hunks(pull.base, commit, path) for path in {comment["path"] for comment in comments}}
    for comment in comments:
        _check_anchor(pull, comment, hunks[comment["path"]])
    if "event" not in fields:
        return Reply(200, pull.add_review(fields.get("body", ""), login, commit, "PENDING"))
    review = pull.add_review(_text(fields), login, commit, "COMMENTED")
    for comment in comments:
        pull.add_review_comment(comment, login, commit, review["id"])
    return Reply(200, review)


def _check_anchor(pull, comment, hunks):
    _text(comment)
    if hunks is None:
        raise _invalid("Path could not be resolved")
    line, start = comment.get("line"), comment.get("start_line")
    if comment.get("side") != "RIGHT" or (
        start is not None and (start >= line or comment.get("start_side") != "RIGHT")
    ):
        raise _invalid("The side is wrong, or the start line does not precede the end line")
    if (comment["path"], line) in pull.unanchorable or not any(line in h and (start or line) in h for h in hunks):
        raise _invalid("Line could not be resolved")


@route("PUT", "/pulls/{pull_number}/reviews/{review_id}", "pull_requests")
def edit_review(repo, request, number, review_id):
    return _edit(pick(_issue(repo, number, Pull).reviews, review_id), request)


@route("DELETE", "/pulls/{pull_number}/reviews/{review_id}", "pull_requests")
def delete_review(repo, request, number, review_id):
    reviews = _issue(repo, number, Pull).reviews
    review = pick(reviews, review_id)
    if review["state"] != "PENDING":
        raise _invalid("Can not delete a non-pending pull request review")
    reviews.remove(review)
    return Reply(200, review)


@route("GET", "/pulls/{pull_number}/comments", "pull_requests")
def list_review_comments(repo, request, number):
    return page(repo.hub, request, _issue(repo, number, Pull).review_comments)


@route("GET", "/pulls/comments/{comment_id}", "pull_requests")
def get_review_comment(repo, request, number):
    return Reply(200, pick([comment for pull in repo.pulls for comment in pull.review_comments], number))


@route("PATCH", "/pulls/comments/{comment_id}", "pull_requests")
def edit_review_comment(repo, request, number):
    return _edit(get_review_comment(repo, request, number).body, request)


@route("POST", "/pulls/{pull_number}/comments/{comment_id}/replies", "pull_requests")
def reply(repo, request, number, comment_id):
    pull = _issue(repo, number, Pull)
    return Reply(201, pull.add_reply(pick(pull.threads, comment_id), _text(request.json), request.token.login))


@route("GET", "/commits/{ref}/check-runs", "checks")
def list_check_runs(repo, request, sha):
    query = request.query
    runs = [run for run in reversed(repo.check_runs) if run["head_sha"] == sha]
    runs = [run for run in runs if query.get("check_name", run["name"]) == run["name"]]
    return page(repo.hub, request, runs if query.get("filter") == "all" else runs[:1], "check_runs")


@route("POST", "/check-runs", "checks")
def create_check_run(repo, request):
    app = {"id": repo.hub.app_id, "slug": request.token.login.removesuffix("[bot]")}
    run = {
        "id": repo.hub.next_id(),
        "status": "queued",
        "conclusion": None,
        "app": app,
        "output": {"annotations_count": 0},
        "annotations": [],
    }
    repo.check_runs.append(_update_check_run(run, request.json))
    return Reply(201, run)


@route("GET", "/check-runs/{check_run_id}", "checks")
def get_check_run(repo, request, number):
    return Reply(200, pick(repo.check_runs, number))


@route("PATCH", "/check-runs/{check_run_id}", "checks")
def update_check_run(repo, request, number):
    run = pick(repo.check_runs, number)
    if f"{run['app']['slug']}[bot]" != request.token.login:
        raise refusal(403, "Invalid app_id: a check run can only be updated by the app that made it")
    return Reply(200, _update_check_run(run, request.json))


def _update_check_run(run, fields):
    output = fields.pop("output", None)
    if fields.get("status") == "completed" and "conclusion" not in fields:
        raise _invalid("A completed check run needs a conclusion")
    if output is not None:
        added = output.pop("annotations", [])
        if not output.get("title") or len(output["summary"].encode()) > LONGEST_CHECK_SUMMARY_BYTES:
            raise _invalid("The output has no title, or its summary is too long")
        if len(added) > MOST_ANNOTATIONS or any(len(note.get("title", "")) > 255 for note in added):
            raise _invalid("Too many annotations, or a title that is too long")
        run["annotations"] += added
        run["output"] = output | {"annotations_count": len(run["annotations"])}
    run.update(fields | ({"status": "completed"} if "conclusion" in fields else {}))
    return run
