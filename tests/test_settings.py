from pathlib import Path

import pytest

from bot.errors import InputError
from bot.settings import Limits, Settings


def test_empty_variables_are_unset():
    settings = Settings.from_environment({"OPENAI_API_KEY": "", "OPENAI_BASE_URL": " ", "XDG_CACHE_HOME": "/caches"})
    assert settings == Settings(Path("/caches/factbot"))
    assert settings.model_access(settings.cache()) is None


def test_a_local_server_needs_no_key():
    environment = {"OPENAI_BASE_URL": "http://127.0.0.1:1/v1/", "FACTBOT_MODEL": "small", "FACTBOT_MAX_TOKENS": "900"}
    access = Settings.from_environment(environment).model_access(Path("/c"))
    assert (access.name, access.base_url, access.api_key) == ("small", "http://127.0.0.1:1/v1", None)
    assert (access.token_limit, access.cache) == (900, Path("/c/replies"))


def test_limits():
    environment = {"FACTBOT_MAX_K": "8", "FACTBOT_MAX_BUDGET": "1.5", "FACTBOT_MAX_COMMENTS": "99"}
    assert Settings.from_environment(environment).limits == Limits(k=8, budget=1.5, max_comments=30)


def test_secrets_are_in_no_repr():
    settings = Settings.from_environment({"OPENAI_API_KEY": "sk-hush", "OPENAI_BASE_URL": "http://me:hush@127.0.0.1"})
    assert "hush" not in repr(settings)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("OPENAI_BASE_URL", "sk-hush"),
        ("GITHUB_API_URL", "http://host:hush"),
        ("FACTBOT_MAX_K", "0"),
        ("FACTBOT_MAX_TOKENS", "hush"),
        ("FACTBOT_MAX_BUDGET", "nan"),
    ],
)
def test_a_bad_value_is_named_and_not_repeated(name, value):
    with pytest.raises(InputError, match=f"^{name} must be") as raised:
        Settings.from_environment({name: value})
    assert "hush" not in str(raised.value)
