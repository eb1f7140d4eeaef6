"""What real providers answer. The error texts are model-written, after the forms that the providers publish."""

import threading

import pytest

from bot.cospec.model import Model
from bot.cospec.replies import Program
from bot.cospec.usage import ModelError
from tests.support.model_server import ModelServer, Response, completion, error

GOOD = '{"code": "int x;"}'


@pytest.fixture
def server():
    with ModelServer() as server:
        server.script("program", GOOD)
        yield server


def ask(model, task="Do nothing."):
    return model.ask(Program, task=task, follow_up="", previous=None).code


def allow(server, most, objection):
    server.script("program", lambda call: objection if call.body["max_tokens"] > most else GOOD)


@pytest.mark.parametrize(
    ("most", "objection", "caps"),
    [
        (
            4096,
            error(400, "max_tokens is too large: 32000. This model supports at most 4096 completion tokens."),
            [4096],
        ),
        (4096, error(400, "max_tokens: 32000 > 4096, which is the most output tokens for small-20240307"), [4096]),
        (8192, error(400, "`max_tokens` must be less than or equal to `8192`"), [8192]),
        (7000, error(400, "The maximum context length is 8192 tokens, but you requested 33192 tokens."), [7000]),
        (5100, error(413, "Request too large on tokens per minute: Limit 6000, Requested 32900."), [5100]),
        (2500, Response(413, "<html>Payload Too Large</html>"), [8000, 2000]),
        (4096, error(400, "Too many tokens."), [8000, 2000]),
        (3210, error(402, "You requested up to 32000 tokens, but can only afford 3210.", code=402), [3210]),
    ],
)
def test_the_reply_cap_is_lowered_until_it_fits_and_stays_so(server, most, objection, caps):
    allow(server, most, objection)
    model = Model(server.access())
    assert ask(model) == ask(model, "Do less.") == "int x;"
    assert [call.body["max_tokens"] for call in server.requests] == [32000, *caps, caps[-1]]
    assert all("response_format" in call.body for call in server.requests)


@pytest.mark.parametrize(
    ("objection", "first_cap"),
    [
        (error(400, "This model supports at most 4096 completion tokens."), 4096),
        (error(402, "can only afford 4096"), 32000),
    ],
)
def test_a_later_run_remembers_the_models_limit_and_not_the_accounts(server, tmp_path, objection, first_cap):
    allow(server, 4096, objection)
    ask(Model(server.access(cache=tmp_path)))
    ask(Model(server.access(cache=tmp_path)), "Do less.")
    assert server.requests[2].body["max_tokens"] == first_cap


@pytest.mark.parametrize(
    ("objection", "said"),
    [(error(402, "You can only afford 12."), "out of credit"), (error(413, "Too large."), r"HTTP 413\): Too large")],
)
def test_a_cap_too_small_to_use_is_the_servers_error(server, objection, said):
    server.fail_with(objection)
    with pytest.raises(ModelError, match=said):
        ask(Model(server.access()))


@pytest.mark.parametrize(
    ("body", "said", "calls"),
    [
        ({"error": {"code": 502, "message": "The provider failed."}}, "is down", 3),
        ({"error": {"type": "rate_limit_error", "message": "Slow down."}}, "rate limited", 3),
        ({"choices": [{"error": {"code": "503", "message": "Lost."}, "message": {"content": "{"}}]}, "is down", 3),
        ({"error": {"code": 402, "message": "No credit."}}, "out of credit", 1),
        ({"error": {"code": 401, "message": "Who are you?"}}, "refused the key", 1),
        ({"error": "That was odd."}, "That was odd", 2),
    ],
)
def test_an_error_with_status_200_is_that_error(server, body, said, calls):
    server.fail_with(Response(200, body))
    with pytest.raises(ModelError, match=said):
        ask(Model(server.access()))
    assert len(server.requests) == calls


def test_a_passing_error_with_status_200_is_retried(server):
    server.script("program", Response(200, {"error": {"code": 429, "message": "Busy."}}), GOOD)
    assert ask(Model(server.access())) == "int x;"


def test_a_base_url_keeps_its_query(server):
    ask(Model(server.access(base_url=f"{server.url}?api-version=2025-04-01-preview")))
    assert server.requests[0].query == "api-version=2025-04-01-preview"


def test_a_slow_model_is_asked_once(server):
    release = threading.Event()
    server.script("program", lambda call: release.wait(60) and GOOD)
    with pytest.raises(ModelError, match=r"did not answer in 1 seconds\. FACTBOT_MODEL_TIMEOUT"):
        ask(Model(server.access(call_seconds=1)))
    release.set()
    assert len(server.requests) == 1


def test_thinking_that_only_the_total_shows_is_counted(server):
    usage = {"prompt_tokens": 70, "completion_tokens": 5, "total_tokens": 9075}
    server.script("program", Response(200, {**completion(GOOD).body, "usage": usage}))
    model = Model(server.access(token_limit=10_000))
    ask(model)
    assert (model.usage[0].reply_tokens, model.tokens_left) == (9005, 925)
