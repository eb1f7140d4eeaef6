from contextlib import closing

import pytest

from bot.github.api.auth import App
from bot.github.context import Context
from bot.github.events import parse_event
from bot.github.handlers import dispatch
from bot.verify.request import Options
from tests.support.actions_runner import ActionsRunner
from tests.support.fake_github import FakeGitHub
from tests.support.model_server import ModelServer


@pytest.fixture
def hub(request, tmp_path, monkeypatch):
    """Parametrize it indirectly with "enterprise" for GitHub Enterprise Server."""
    monkeypatch.setattr("bot.github.api.client.RETRY_PAUSES", (0.01, 0.01, 0.01))
    with FakeGitHub(tmp_path, enterprise=getattr(request, "param", "") == "enterprise") as fake:
        yield fake


@pytest.fixture
def repo(hub):
    return hub.add_repository()


@pytest.fixture
def model():
    with ModelServer() as server:
        yield server


@pytest.fixture(scope="session")
def proofs(tmp_path_factory):
    """One cache for all these tests, since most of them review the same few programs."""
    return tmp_path_factory.mktemp("proofs")


class Bot:
    """The App, without its queue."""

    def __init__(self, hub, workspace, proofs):
        self.app = App(hub.app_id, hub.private_key, hub.api_url)
        self.workspace, self.proofs = workspace, proofs

    def job(self, event):
        return parse_event(event.name, event.payload)

    def client(self, event, cancel=None):
        return closing(self.app.client_for(self.job(event), cancel))

    def handle(self, event, cancel=None, **more):
        options = Options(cache=self.proofs, require_sandbox=True, cancel=cancel)
        with self.client(event, cancel) as github:
            return dispatch.handle(self.job(event), Context(github, options=options, workspace=self.workspace, **more))


@pytest.fixture
def bot(hub, tmp_path, proofs):
    return Bot(hub, tmp_path / "workspace", proofs)


@pytest.fixture(scope="session")
def restored_home(tmp_path_factory):
    home, tools = tmp_path_factory.mktemp("action-home"), tmp_path_factory.getbasetemp() / "tools"
    tools.mkdir(exist_ok=True)
    (home / "tools").symlink_to(tools)
    return home


@pytest.fixture
def runner(tmp_path, repo, restored_home):
    return ActionsRunner(tmp_path, repo, restored_home)
