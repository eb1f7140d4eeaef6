import pytest

from bot.service.database import Database
from bot.service.settings import ServiceSettings
from tests.service.deployment import Deployment
from tests.service.processes import Postgres
from tests.support.fake_github import FakeGitHub


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    server.start()
    yield server
    server.remove()


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    given = request.getfixturevalue("postgres").new_database() if request.param == "postgres" else ""
    environment = {"FACTBOT_HOME": str(tmp_path / "home"), "FACTBOT_DATABASE_URL": given}
    return ServiceSettings.from_environment(environment).database_url


@pytest.fixture
def database(database_url):
    database = Database(database_url)
    yield database
    database.close()


@pytest.fixture
def hub(tmp_path):
    with FakeGitHub(tmp_path) as hub:
        yield hub


@pytest.fixture
def app(tmp_path, hub):
    with Deployment(tmp_path, hub) as deployment:
        yield deployment
