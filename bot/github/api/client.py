"""GitHub's API through PyGithub, with the retries that are safe and no others."""

import re
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from github import Auth, Github, GithubException
from requests import RequestException
from requests.utils import parse_header_links

from bot import __version__, network
from bot.errors import Cancelled, FactbotError

TIMEOUT_SECONDS = 30
RETRY_PAUSES = (0.2, 1.0, 4.0)
LONGEST_WAIT_SECONDS = 90  # a longer rate limit is the caller's to wait out
UNSTATED_WAIT_SECONDS = 60

_TOO_QUICK = "submitted too quickly"  # a limit on creating content, which comes as a 422
_TOKEN = re.compile(r"\b(?:gh[pousr]_|github_pat_)[\w.-]+|\beyJ[\w-]+\.[\w-]+\.[\w-]+")

Json = dict[str, Any]
TokenSource = Callable[[bool], str]  # told True when GitHub has refused the last token


class GitHubError(FactbotError):
    def __init__(self, message: str, status: int = 0, retry_after: float | None = None) -> None:
        super().__init__(redact(message))
        self.status = status  # 0 when there was no answer
        self.retry_after = retry_after  # seconds, for a rate limit

    @property
    def is_transient(self) -> bool:
        return self.status == 0 or self.status >= 500 or self.retry_after is not None

    @property
    def is_forbidden(self) -> bool:
        return self.status == 403 and not self.is_transient

    @property
    def is_invalid(self) -> bool:
        """GitHub objects to what was sent, not to when."""
        return self.status == 422 and not self.is_transient


class UntrustedServer(GitHubError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"GitHub's certificate was not trusted: {reason.rstrip('. ')}. {network.TRUST_ADVICE}")

    @property
    def is_transient(self) -> bool:
        return False


def redact(text: str) -> str:
    return _TOKEN.sub("***", text)


def trusted() -> str | bool:
    """The certificate authorities, as PyGithub's `verify` takes them."""
    return network.authorities("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE") or True


class GitHub:
    """For one thread at a time."""

    def __init__(self, api_url: str, token: TokenSource, cancel: threading.Event | None = None) -> None:
        self.api_url = api_url.rstrip("/")
        self.token = token
        self.cancel = cancel
        self._login = ""
        # PyGithub's own retry would send a review again after a 502, though the first one is often stored.
        self._requester = Github(
            base_url=self.api_url,
            auth=_Bearer(token),
            user_agent=f"factbot/{__version__}",
            timeout=TIMEOUT_SECONDS,
            retry=None,
            verify=trusted(),
            seconds_between_requests=None,
            seconds_between_writes=None,
        ).requester

    def close(self) -> None:
        self._requester.close()

    def get(self, path: str, **parameters: object) -> Any:
        return self._repeating(lambda: self._request("GET", path, parameters, None))[1]

    def get_as(self, path: str, media_type: str) -> Any:
        """For another kind of JSON than the usual one."""
        return self._repeating(lambda: self._request("GET", path, {}, None, {"Accept": media_type}))[1]

    def pages(self, path: str, key: str | None = None, **parameters: object) -> Iterator[Json]:
        """Every item of a list. `key` names the list where the reply is an object."""
        url: str | None = path
        parameters = {"per_page": 100, **parameters}
        while url:
            headers, page = self._repeating(partial(self._request, "GET", url, parameters, None))
            yield from page[key] if key else page
            links = parse_header_links(headers.get("link", ""))
            url, parameters = next((link["url"] for link in links if link.get("rel") == "next"), None), {}

    def send(self, verb: str, path: str, body: Json | None = None, *, repeatable: bool = False) -> Any:
        """Sent once, unless doing it twice is harmless."""
        request = partial(self._request, verb, path, {}, body)
        return (self._repeating(request) if repeatable else request())[1]

    def create(self, path: str, body: Json, find: Callable[[], Json | None]) -> Json:
        """A POST whose answer is lost may still have been stored, so `find` looks before it is sent again."""
        for pause in RETRY_PAUSES:
            try:
                return dict(self.send("POST", path, body))
            except GitHubError as error:
                if not _may_pass(error):
                    raise
            self.pause(pause)
            if stored := find():
                return stored
        return dict(self.send("POST", path, body))

    def graphql(self, query: str, **variables: object) -> Json:
        """A query, or a mutation that can be repeated."""
        request = {"query": query, "variables": variables}
        reply = self.send("POST", self._requester.graphql_url, request, repeatable=True)
        if errors := reply.get("errors"):
            kind = errors[0].get("type")
            message = f"GitHub refused a GraphQL request: {errors[0].get('message')}"
            wait = UNSTATED_WAIT_SECONDS if kind == "RATE_LIMITED" or _TOO_QUICK in message else None
            raise GitHubError(message, 403 if kind == "FORBIDDEN" else 422, wait)
        return dict(reply["data"])

    def wrote(self, item: Json) -> bool:
        """Whether a review, comment or pull request is ours. Anyone can copy a hidden marker, but not its author."""
        return self.is_us((item.get("user") or {}).get("login", ""))

    def is_us(self, login: str) -> bool:
        self._login = self._login or self.graphql("query { viewer { login } }")["viewer"]["login"]
        return login in (self._login, f"{self._login}[bot]")

    def pause(self, seconds: float) -> None:
        if (self.cancel or threading.Event()).wait(seconds):
            raise Cancelled

    def _repeating(self, request: Callable[[], tuple[Json, Any]]) -> tuple[Json, Any]:
        for pause in RETRY_PAUSES:
            try:
                return request()
            except GitHubError as error:
                if not _may_pass(error):
                    raise
            self.pause(pause)
        return request()

    def _request(
        self, verb: str, url: str, parameters: Json, body: Json | None, headers: Mapping[str, str] | None = None
    ) -> tuple[Json, Any]:
        """A stale token and a rate limit are refused before anything is stored, so any request may follow them."""
        refreshed, waits = False, 0
        while True:
            try:
                return self._requester.requestJsonAndCheck(verb, url, dict(parameters), dict(headers or {}), body)
            except GithubException as refusal:
                error = _explain(verb, url, refusal)
            except (RequestException, ValueError) as failure:
                if reason := network.certificate_problem(failure):
                    raise UntrustedServer(reason) from None
                raise GitHubError(f"GitHub did not answer {verb} {url}: {network.root_cause(failure)}") from None
            if error.status == 401 and not refreshed:
                refreshed = True
                self.token(True)
            elif error.retry_after is not None and error.retry_after <= LONGEST_WAIT_SECONDS and waits < 3:
                waits += 1
                self.pause(error.retry_after)
            else:
                raise error


class _Bearer(Auth.Auth):
    def __init__(self, source: TokenSource) -> None:
        self._source = source

    @property
    def token_type(self) -> str:
        return "Bearer"

    @property
    def token(self) -> str:
        return self._source(False)


def _may_pass(error: GitHubError) -> bool:
    return error.is_transient and error.retry_after is None


def _explain(verb: str, url: str, refusal: GithubException) -> GitHubError:
    data = refusal.data if isinstance(refusal.data, dict) else {}
    details = [item.get("message", "") if isinstance(item, dict) else item for item in data.get("errors") or ()]
    reason = ": ".join(str(part) for part in (data.get("message"), *details) if part) or "no reason given"
    wait = _rate_limit_wait(refusal.status, refusal.headers or {}, reason)
    return GitHubError(f"GitHub answered {refusal.status} to {verb} {url}: {reason}", refusal.status, wait)


def _rate_limit_wait(status: int, headers: Mapping[str, str], reason: str) -> float | None:
    is_too_quick = status == 422 and _TOO_QUICK in reason
    if status not in (403, 429) and not is_too_quick:
        return None
    if headers.get("retry-after", "").isdecimal():
        return float(headers["retry-after"])
    if headers.get("x-ratelimit-remaining") == "0" and headers.get("x-ratelimit-reset", "").isdecimal():
        return max(1.0, int(headers["x-ratelimit-reset"]) - time.time())
    return UNSTATED_WAIT_SECONDS if status == 429 or is_too_quick or "rate limit" in reason.lower() else None
