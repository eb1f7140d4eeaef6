import pytest

from bot.verify.request import Options
from tests.support.model_server import ModelServer


@pytest.fixture
def server():
    with ModelServer() as server:
        yield server


@pytest.fixture
def options():
    """Far more time than these programs need."""
    return Options(budget=120, jobs=2)


@pytest.fixture
def no_mining(monkeypatch):
    """For tests about the model's part: mining has tests of its own, and takes most of the time."""
    monkeypatch.setattr("bot.steps.proposing.mine", lambda request, options: [])
    monkeypatch.setattr("bot.steps.contracting.mine", lambda subjects, budget: list(subjects))
