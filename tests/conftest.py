"""Every test runs apart from the machine's own settings, and has `project` to work in."""

import os

import pytest

from tests.support.project import Project

_OUTSIDE = ("OPENAI_", "GITHUB_", "GH_", "GIT_", "FACTBOT_", "INPUT_", "RUNNER_", "FORCE_COLOR")
_KEPT = ("FACTBOT_SANDBOX_READ", "FACTBOT_TEST")  # these say where this machine keeps its tools


@pytest.fixture(scope="session", autouse=True)
def _isolated_session(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(_OUTSIDE) and not name.startswith(_KEPT):
                patch.delenv(name)
        patch.setenv("FACTBOT_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
        patch.setenv("GIT_CONFIG_NOSYSTEM", "1")
        patch.setenv("no_proxy", ",".join(filter(None, ["127.0.0.1,localhost", os.environ.get("no_proxy")])))
        yield


@pytest.fixture(autouse=True)
def factbot_home(tmp_path_factory, monkeypatch):
    """Empty for each test. What is built once from our own sources is kept elsewhere, so tests share it."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("FACTBOT_HOME", str(home))
    return home


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")
