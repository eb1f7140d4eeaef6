"""The server: who may ask, what goes wrong on purpose, and what was asked."""

import base64
import itertools
import re
import secrets
import threading
import time
import traceback
from dataclasses import dataclass
from functools import cache

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.support.fake_github import app_routes, contract, graphql, repo_routes, routing, scanning_routes  # noqa: F401 (routes)
from tests.support.fake_github.events import Delivery, timestamp
from tests.support.fake_github.model import Repository
from tests.support.fake_github.wire import Reply, Server, refusal

_SCOPES = ("checks", "contents", "issues", "pull_requests")


@dataclass
class Token:
    text: str
    login: str
    repository_ids: list
    permissions: dict
    expires: float


@dataclass
class _Hook:
    method: str
    pattern: str
    action: object
    after: bool
    times: float


@cache
def _key():
    return rsa.generate_private_key(65537, 2048)


class FakeGitHub:
    app_id = 4242
    app_login = "factbot-test[bot]"
    webhook_secret = "a webhook secret"

    def __init__(self, folder, enterprise=False, tls=None):
        """`tls` is a server's SSLContext, for HTTPS."""
        self.folder, self.enterprise = folder / "github", enterprise
        self.repositories = {}
        self.requests = []
        self.tokens = {}
        self.token_seconds = 3600
        self.permissions = dict.fromkeys(_SCOPES, "write") | {"metadata": "read"}  # that installations have granted
        self.largest_page = 100
        self.webhook_url = None
        self.deliveries = []
        self.manifests = {}  # by the code that converts each
        self.breaches = []  # of the schemas, by either side: they fail the test when the fake closes
        self._hooks = []
        self._ids = itertools.count(1000)
        self._lock = threading.RLock()
        self._server = Server(self._answer)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True, do_handshake_on_connect=False)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"
        self.api_url = self.url + ("/api/v3" if enterprise else "")

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
        assert not self.breaches, "\n".join(self.breaches)

    def next_id(self):
        return next(self._ids)

    @property
    def private_key(self):
        pem, form = serialization.Encoding.PEM, serialization.PrivateFormat.TraditionalOpenSSL
        return _key().private_bytes(pem, form, serialization.NoEncryption()).decode()

    @property
    def env(self):
        """The App's settings."""
        return {
            "GITHUB_API_URL": self.api_url,
            "FACTBOT_APP_ID": str(self.app_id),
            "FACTBOT_PRIVATE_KEY": self.private_key,
            "FACTBOT_WEBHOOK_SECRET": self.webhook_secret,
        }

    def add_repository(self, name="acme/widgets", files=None, installation=1):
        self.repositories[name] = Repository(self, name, files or {"README": "Widgets\n"}, installation)
        return self.repositories[name]

    def issue_token(self, login, repository_ids, permissions):
        text = f"ghs_{self.app_id}_{secrets.token_urlsafe(12)}.{secrets.token_urlsafe(12)}-x"
        granted = {"metadata": "read"} | permissions
        self.tokens[text] = Token(text, login, repository_ids, granted, time.time() + self.token_seconds)
        return self.tokens[text]

    def actions_token(self, repo, **permissions):
        """A GITHUB_TOKEN: with only these permissions if any are given, else with all."""
        return self.issue_token("github-actions[bot]", [repo.id], permissions or dict.fromkeys(_SCOPES, "write")).text

    def personal_token(self, login, *repos):
        return self.issue_token(login, [repo.id for repo in repos], dict.fromkeys(_SCOPES, "write")).text

    def expire_tokens(self):
        for token in list(self.tokens.values()):
            token.expires = 0

    def deliver(self, event, redelivery=False):
        """Posts the event to `webhook_url`, logs the delivery, and returns its status: 0 if nobody answered."""
        assert event.name != "merge_group" or "merge_queues" in self.permissions, "GitHub would not send this"
        status = event.post(self.webhook_url, self.webhook_secret)
        self.deliveries.append(Delivery(self.next_id(), event, status, redelivery, timestamp()))
        return status

    def on(self, method, pattern, action, *, after=False, times=1):
        """Calls `action(request)` before, or after, a matching request takes effect. It may block or give a Reply."""
        self._hooks.append(_Hook(method, pattern, action, after, times))

    def fail(self, method, pattern, status=502, *, stored=False, times=1, message="Server Error", **headers):
        self.on(method, pattern, lambda _: refusal(status, message, **headers), after=stored, times=times)

    def rate_limit(self, method, pattern, seconds=1, status=403, times=1):
        message = "You have exceeded a secondary rate limit."
        self.fail(method, pattern, status, times=times, message=message, retry_after=seconds)

    def too_quickly(self, method, pattern, times=1):
        """The limit on creating content, which has no header and the status of a bad request."""
        error = {"resource": "PullRequestReview", "code": "unprocessable", "message": "was submitted too quickly"}
        self.on(method, pattern, lambda _: refusal(422, "Validation Failed", error), times=times)

    def recover(self):
        self._hooks.clear()

    def seen(self, method, pattern):
        return [request for request in self.requests if request.method == method and re.search(pattern, request.path)]

    def _answer(self, request):
        self.requests.append(request)
        try:
            if reply := self._run_hooks(request, after=False):
                return reply
            try:
                reply = self._dispatch(request)
            except Reply as refused:
                return refused
            return self._run_hooks(request, after=True) or reply
        except Exception:
            self.breaches.append(f"{request.method} {request.path}: {traceback.format_exc()}")
            return refusal(400, "The request or the reply breaks the contract")

    def _run_hooks(self, request, after):
        for hook in list(self._hooks):
            with self._lock:
                applies = re.fullmatch(hook.method, request.method) and re.search(hook.pattern, request.path)
                if not (applies and hook.after == after and hook.times > 0):
                    continue
                hook.times -= 1
            if isinstance(reply := hook.action(request), Reply):
                return reply
        return None

    def _dispatch(self, request):
        if git := re.fullmatch(r"/([^/]+/[^/]+)\.git(/.*)", request.path):
            return self._serve_git(request, *git.groups())
        if request.method == "POST" and re.fullmatch(r"(/organizations/[^/]+)?/settings/apps/new", request.path):
            return app_routes.register_app(self, request)
        credential = request.headers.get("Authorization", "").partition(" ")[2]
        with self._lock:
            if (request.method, request.path) == ("POST", "/api/graphql" if self.enterprise else "/graphql"):
                request.token = self._authenticate(credential)
                return Reply(200, graphql.answer(self, request))
            route, arguments = routing.find(request.method, request.path, self.api_url.removeprefix(self.url))
            subject = self
            if route.template.startswith("/app/") or route.template == "/app":
                self._authenticate_app(credential)
            elif route.permission:
                request.token = self._authenticate(credential)
                name = f"{arguments.pop(0)}/{arguments.pop(0)}"
                subject = self._repository(request.token, name, reading=request.method == "GET")
                routing.require(request.token, route.permission, "read" if request.method == "GET" else "write")
            spec = contract.operation(route.method, route.template, self.enterprise)
            contract.check_request(spec, request.query, request.json)
            reply = route.handler(subject, request, *arguments)
            return Reply(reply.status, contract.reply(spec, reply.status, reply.body), reply.headers)

    def _serve_git(self, request, name, rest):
        basic = base64.b64decode(request.headers.get("Authorization", "").partition(" ")[2]).decode()
        pushing = "git-receive-pack" in (rest[1:], request.query.get("service"))
        if not basic and not pushing and name in self.repositories and self.repositories[name].is_public:
            return self.repositories[name].git.serve(request, rest)
        if not basic.startswith("x-access-token:"):
            return Reply(401, b"", {"WWW-Authenticate": 'Basic realm="GitHub"'})
        request.token = self._authenticate(basic.removeprefix("x-access-token:"))
        repo = self._repository(request.token, name, reading=not pushing)
        routing.require(request.token, "contents", "write" if pushing else "read")
        reply = repo.git.serve(request, rest)
        with self._lock:
            repo.update_pull_refs()
        return reply

    def _authenticate(self, credential):
        token = self.tokens.get(credential)
        if token is None or token.expires < time.time():
            raise refusal(401, "Bad credentials", WWW_Authenticate='Basic realm="GitHub"')
        return token

    def _authenticate_app(self, credential):
        try:
            claims = jwt.decode(credential, _key().public_key(), ["RS256"], {"require": ["iat", "exp", "iss"]})
        except jwt.InvalidTokenError:
            raise refusal(401, "A JSON web token could not be decoded") from None
        if str(claims["iss"]) != str(self.app_id) or claims["exp"] > time.time() + 600:
            raise refusal(401, "The JSON web token has the wrong issuer, or lasts too long")

    def _repository(self, token, name, reading):
        repo = self.repositories.get(name)
        if repo is None or not (repo.id in token.repository_ids or (reading and repo.is_public)):
            raise refusal(404, "Not Found")
        return repo
