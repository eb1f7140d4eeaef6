import html
import json
import re
from urllib.parse import urljoin

import pytest
import requests
from sqlalchemy import URL

from bot.github.events import EVENTS, PERMISSIONS
from bot.service.credentials import CredentialStore
from bot.service.database import Database
from bot.service.setup_page import SetupPage, web_url
from bot.service.web import create_app
from tests.service.deployment import SOUND, assert_reviewed_once
from tests.service.processes import wait_for

FORM = {"url": "https://factbot.example.com/", "name": 'our "bot" <1>', "organization": ""}


def form_in(page):
    action = re.search(r'<form method="post" action="(.*?)"', page)[1]
    hidden = re.findall(r'type="hidden" name="(\w+)" value="(.*?)"', page)
    return html.unescape(action), {name: html.unescape(value) for name, value in hidden}


class Site:
    def __init__(self, home, hub):
        self.store = CredentialStore(home, {})
        self.page = SetupPage(self.store, hub.api_url)
        app = create_app(Database(URL.create("sqlite", database=str(home / "jobs.sqlite"))), self.store)
        app.register_blueprint(self.page.blueprint)
        self.client = app.test_client()

    def confirm(self, **changes):
        return self.client.post("/setup", data=FORM | {"token": self.page.token} | changes)

    def create_on_github(self):
        """Returns the address that GitHub sends the browser back to."""
        return requests.post(*form_in(self.confirm().text), allow_redirects=False).headers["Location"]


@pytest.fixture
def site(factbot_home, hub):
    return Site(factbot_home, hub)


def test_a_server_with_no_credentials_is_set_up_and_reviews_without_a_restart(app, hub):
    server = app.serve(FACTBOT_APP_ID="", FACTBOT_PRIVATE_KEY="", FACTBOT_WEBHOOK_SECRET="")
    link = wait_for(lambda: re.search(r"http://\S+/setup\?token=\S+", server.output))[0]
    assert server.get("/healthz").status_code == 503

    action, hidden = form_in(requests.get(link).text)
    done = requests.post(*form_in(requests.post(urljoin(link, action), FORM | hidden).text))

    assert f"{hub.url}/apps/factbot-test/installations/new" in done.text
    assert [requests.get(address).status_code for address in (link, done.url)] == [410, 410]
    assert not any(secret in done.text + server.output for secret in (hub.webhook_secret, "PRIVATE KEY"))
    pull = hub.add_repository().open_pull({"a.c": SOUND})
    assert app.handle(pull.event()) == "done"
    assert_reviewed_once(pull)
    assert server.get("/healthz").status_code == 200


def test_the_manifest_is_private_and_asks_for_what_jobs_use(site, hub):
    action, hidden = form_in(site.confirm(organization="acme").text)
    manifest = json.loads(hidden["manifest"])
    assert action.startswith(f"{hub.url}/organizations/acme/settings/apps/new?state=")
    assert site.page.token not in action + hidden["manifest"]
    assert (manifest["name"], manifest["public"]) == (FORM["name"], False)
    assert manifest["hook_attributes"] == {"url": "https://factbot.example.com/webhook"}
    assert (manifest["default_permissions"], manifest["default_events"]) == (PERMISSIONS, list(EVENTS))


@pytest.mark.parametrize("wrong", ["", "guess", "é"])
def test_every_step_needs_its_token(site, wrong):
    back = re.sub(r"state=[\w-]+", f"state={wrong}", site.create_on_github())
    answers = [site.client.get(f"/setup?token={wrong}"), site.confirm(token=wrong), site.client.get(back)]
    assert [answer.status_code for answer in answers] == [403, 403, 403]
    assert site.store.current().is_empty


@pytest.mark.parametrize("change", [{"url": "example.com"}, {"url": "https://"}, {"name": ""}, {"organization": "a/b"}])
def test_a_mistake_in_the_form_is_explained_and_the_rest_is_kept(site, change):
    answer = site.confirm(**change)
    assert answer.status_code == 400
    assert 'role="alert">' in answer.text
    assert f'value="{(FORM | change)["url"]}"' in answer.text


def test_a_failure_at_github_or_on_disk_can_be_tried_again(site, hub, factbot_home):
    back = site.create_on_github()
    hub.fail("POST", "/conversions", 502)
    assert site.client.get(back).status_code == 502
    factbot_home.rmdir()
    assert "could not be saved" in site.client.get(back).text
    factbot_home.mkdir()
    assert site.client.get(back).status_code == 200
    assert CredentialStore(factbot_home, {}).current().private_key == hub.private_key


@pytest.mark.parametrize(
    ("api", "web"),
    [
        ("https://api.github.com", "https://github.com"),
        ("https://api.acme.ghe.com", "https://acme.ghe.com"),
        ("https://api.example.com:8443/api/v3", "https://api.example.com:8443"),
    ],
)
def test_the_app_is_created_on_the_github_that_the_api_belongs_to(api, web):
    assert web_url(api) == web
