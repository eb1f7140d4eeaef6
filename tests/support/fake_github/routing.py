"""What every REST route has in common: its path, its permission and its pages."""

import re
from dataclasses import dataclass
from urllib.parse import urlencode

from tests.support.fake_github.wire import Reply, refusal

ROUTES = []


@dataclass(frozen=True)
class Route:
    method: str
    template: str  # as GitHub's schema spells it
    permission: str | None  # alternatives are separated by |
    handler: object


def route(method, template, permission=None):
    """With a permission, the path is under a repository, and the handler is given that in place of the hub."""

    def register(handler):
        ROUTES.append(Route(method, ("/repos/{owner}/{repo}" if permission else "") + template, permission, handler))
        return handler

    return register


def find(method, path, prefix):
    for candidate in ROUTES:
        pattern = re.sub(r"\{\w+\}", "([^/]+)", re.sub(r"\{\w+_(id|number)\}", r"(\\d+)", candidate.template))
        if candidate.method == method and (match := re.fullmatch(prefix + pattern, path)):
            return candidate, [int(part) if re.fullmatch(r"\d{1,12}", part) else part for part in match.groups()]
    raise refusal(404, "Not Found")


def require(token, scopes, level):
    if not any(token.permissions.get(scope) in ("write", level) for scope in scopes.split("|")):
        raise refusal(403, "Resource not accessible by integration")


def page(hub, request, items, key=None, parameter="page"):
    size = min(int(request.query.get("per_page", 30)), hub.largest_page)
    number = int(request.query.get(parameter, 1))
    shown = items[(number - 1) * size : number * size]
    following = f"{hub.url}{request.path}?{urlencode(request.query | {parameter: number + 1})}"
    headers = {"Link": f'<{following}>; rel="next"'} if number * size < len(items) else {}
    return Reply(200, {"total_count": len(items), key: shown} if key else shown, headers)


def pick(items, number):
    for item in items:
        if item["id"] == number:
            return item
    raise refusal(404, "Not Found")
