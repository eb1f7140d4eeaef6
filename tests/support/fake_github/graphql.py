"""The few GraphQL requests that REST has no match for: who we are, and review threads."""

import re


def answer(hub, request):
    query, variables, token = request.json["query"], request.json.get("variables", {}), request.token
    assert set(re.findall(r"\$(\w+):", query)) == set(variables), "the variables are not those that were declared"
    pulls = [pull for repo in hub.repositories.values() if repo.id in token.repository_ids for pull in repo.pulls]
    if re.search(r"\bviewer\b", query):
        return {"data": {"viewer": {"login": token.login}}}
    if mutation := re.search(r"\b(un)?resolveReviewThread\b", query):
        if token.permissions.get("contents") != "write" or token.permissions.get("pull_requests") != "write":
            return _error("FORBIDDEN", "Resource not accessible by integration")
        return _resolve(pulls, variables["thread"], None if mutation[1] else token.login, mutation[0])
    assert "reviewThreads" in query, query
    wanted = (f"{variables['owner']}/{variables['name']}", variables["number"])
    pull = next((pull for pull in pulls if (pull.repo.name, pull.number) == wanted), None)
    if pull is None:
        return _error("NOT_FOUND", "Could not resolve to a PullRequest")
    start = int(variables["after"] or 0)
    end = start + hub.largest_page
    threads = {
        "nodes": [_thread(pull, comment) for comment in pull.threads[start:end]],
        "pageInfo": {"hasNextPage": end < len(pull.threads), "endCursor": str(end)},
    }
    return {"data": {"repository": {"pullRequest": {"reviewThreads": threads}}}}


def _thread(pull, first):
    resolver = pull.resolved.get(first["id"])
    return {
        "id": f"PRRT_{first['id']}",
        "isResolved": resolver is not None,
        "resolvedBy": resolver and {"login": resolver},
        "comments": {"nodes": [{"fullDatabaseId": str(first["id"])}]},
    }


def _resolve(pulls, thread_id, login, mutation):
    for pull in pulls:
        for comment in pull.threads:
            if thread_id == f"PRRT_{comment['id']}":
                pull.resolved.pop(comment["id"], None)
                pull.resolved.update({comment["id"]: login} if login else {})
                return {"data": {mutation: {"thread": {"id": thread_id}}}}
    return _error("NOT_FOUND", "Could not resolve to a node")


def _error(kind, message):
    return {"data": None, "errors": [{"type": kind, "message": message}]}
