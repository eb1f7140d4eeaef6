"""The one-time page that creates the GitHub App from a manifest and stores its credentials."""

import hmac
import json
import re
import secrets
import threading
from urllib.parse import urlsplit

from flask import Blueprint, Response, abort, make_response, render_template, request
from flask.typing import ResponseReturnValue
from github import Github, GithubException
from requests import RequestException

from bot import network
from bot.errors import InputError
from bot.github.api.client import TIMEOUT_SECONDS, UntrustedServer, trusted
from bot.github.events import EVENTS, PERMISSIONS
from bot.service import logs
from bot.service.credentials import Credentials, CredentialStore

_LONGEST_NAME = 34  # GitHub's limit
_ORGANIZATION = re.compile(r"[\w.-]*", re.ASCII)
_CODE = re.compile(r"[\w-]+", re.ASCII)
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",  # the address holds the token
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
}


class SetupPage:
    def __init__(self, store: CredentialStore, api_url: str) -> None:
        self.token = secrets.token_urlsafe(24)
        self._state = secrets.token_urlsafe(24)  # travels through GitHub, so it is not the token
        self._store = store
        self._api_url = api_url
        self._finishing = threading.Lock()
        self._unsaved: tuple[Credentials, str] | None = None
        self.blueprint = Blueprint("setup", __name__)
        self.blueprint.add_url_rule("/setup", view_func=self.ask, methods=["GET"])
        self.blueprint.add_url_rule("/setup", view_func=self.confirm, methods=["POST"])
        self.blueprint.add_url_rule("/setup/done", view_func=self.finish, methods=["GET"])
        self.blueprint.after_request(_protect)

    def ask(self) -> ResponseReturnValue:
        self._admit(request.args.get("token", ""), self.token)
        return render_template("ask.html", token=self.token, form={"name": f"factbot-{secrets.token_hex(3)}"})

    def confirm(self) -> ResponseReturnValue:
        self._admit(request.form.get("token", ""), self.token)
        form = {name: request.form.get(name, "").strip() for name in ("url", "name", "organization")}
        if problem := _problem(form):
            return render_template("ask.html", token=self.token, form=form, problem=problem), 400
        public_url = form["url"].rstrip("/").removesuffix("/webhook")
        manifest = {
            "name": form["name"],
            "description": "Reviews C code with proofs.",
            "url": public_url,
            "hook_attributes": {"url": f"{public_url}/webhook"},
            # Behind a proxy only the browser knows how it reaches us.
            "redirect_url": f"{_browser_origin()}/setup/done",
            "public": "public" in request.form,
            "default_permissions": PERMISSIONS,
            "default_events": EVENTS,
        }
        owner = f"/organizations/{form['organization']}" if form["organization"] else ""
        target = f"{web_url(self._api_url)}{owner}/settings/apps/new?state={self._state}"
        return render_template("confirm.html", manifest=manifest, encoded=json.dumps(manifest), target=target)

    def finish(self) -> ResponseReturnValue:
        with self._finishing:
            self._admit(request.args.get("state", ""), self._state)
            # GitHub gives the credentials out once, so they are kept until the disk has them.
            self._unsaved = self._unsaved or self._convert(request.args.get("code", ""))
            credentials, app_url = self._unsaved
            try:
                self._store.save(credentials)
            except OSError as error:
                advice = f"{self._store.path}: {error.strerror}. Put that right and reload this page."
                abort(_notice(500, "The App exists, but its credentials could not be saved", advice))
        logs.log("the App is set up", app_id=credentials.app_id, credentials=self._store.path)
        return render_template("done.html", path=self._store.path, install=f"{app_url}/installations/new")

    def _admit(self, given: str, expected: str) -> None:
        if not self._store.current().is_empty:
            abort(_notice(410, "Set-up is closed", "This server has its credentials."))
        if not hmac.compare_digest(given.encode(), expected.encode()):
            abort(_notice(403, "This page needs its token", "Open the link that factbot serve shows in its terminal."))

    def _convert(self, code: str) -> tuple[Credentials, str]:
        if not _CODE.fullmatch(code):
            abort(_notice(400, "GitHub sent no code", "Start again from the link in the terminal."))
        try:
            with Github(base_url=self._api_url, timeout=TIMEOUT_SECONDS, retry=None, verify=trusted()) as github:
                _, app = github.requester.requestJsonAndCheck("POST", f"/app-manifests/{code}/conversions")
            return Credentials(str(app["id"]), app["pem"], app["webhook_secret"] or ""), app["html_url"]
        except GithubException as error:
            advice = f"It answered {error.status}. A code lasts an hour and works once."
            abort(_notice(502, "GitHub did not hand over the App", f"{advice} Start again from the terminal's link."))
        except InputError as error:
            abort(_notice(500, "The server's settings are wrong", f"{error}."))
        except RequestException as error:
            if reason := network.certificate_problem(error):
                abort(_notice(502, "GitHub cannot be reached", str(UntrustedServer(reason))))
            abort(_notice(502, "GitHub cannot be reached", "Reload this page within the hour to try again."))


def web_url(api_url: str) -> str:
    """Where the pages of the GitHub with this API are."""
    parts = urlsplit(api_url)
    if parts.path.rstrip("/").endswith("/api/v3"):
        return api_url.rstrip("/").removesuffix("/api/v3")
    return f"{parts.scheme}://{parts.netloc.removeprefix('api.')}"


def _problem(form: dict[str, str]) -> str | None:
    if not _is_web_address(form["url"]):
        return "The address must start with https:// or http://, and have no ? or # part."
    if not 0 < len(form["name"]) <= _LONGEST_NAME:
        return f"The name must have 1 to {_LONGEST_NAME} characters."
    if not _ORGANIZATION.fullmatch(form["organization"]):
        return "Give the organization's login, as it appears in its address on GitHub."
    return None


def _is_web_address(text: str) -> bool:
    return re.fullmatch(r"https?://[^\s/?#]+[^\s?#]*", text) is not None


def _browser_origin() -> str:
    origin = request.headers.get("Origin", "")
    return origin if _is_web_address(origin) else request.host_url.rstrip("/")


def _notice(status: int, heading: str, text: str) -> Response:
    return make_response(render_template("page.html", heading=heading, text=text), status)


def _protect(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response
