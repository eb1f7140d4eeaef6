"""An OpenAI-compatible server on loopback that answers from a script. Every reply in a script is model-written.

A reply is a dict (sent as JSON), a string (sent as it is), a `Response`, or a function from the `Call` to one of those.
"""

import json
import re
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from bot.cospec.usage import ModelAccess
from tests.support.task_replies import task_replies

KEY = "sk-scripted-0123456789"
NAME = "scripted"
EMPTY = {
    "properties": {"properties": []},
    "program": {"code": ""},
    "claims": {"claims": []},
    "invariants": {"invariants": []},
    "repair": {"diagnoses": []},
    "translation": {"claims": []},
    "scenarios": {"scenarios": []},
    "assessment": {"differences": []},
}


@dataclass(frozen=True)
class Response:
    status: int
    body: object


def error(status, message, kind="invalid_request_error", code=None):
    return Response(status, {"error": {"message": message, "type": kind, "param": None, "code": code}})


def completion(content, finish_reason="stop", refusal=None):
    message = {"role": "assistant", "content": content, "refusal": refusal}
    choice = {"index": 0, "message": message, "finish_reason": finish_reason}
    return Response(200, {"id": "c", "object": "chat.completion", "created": 0, "model": NAME, "choices": [choice]})


down = error(503, "The server is overloaded.", "server_error")
out_of_credit = error(429, "No credit is left.", "insufficient_quota", "credit_balance_exhausted")
throttled = error(429, "Too many requests.", "requests", "rate_limit_exceeded")
refusal = completion(None, refusal="I cannot help with that.")
truncated = completion('{"claims": [{"function": "main", "predicate": "n >', "length")


@dataclass(frozen=True)
class Call:
    body: dict
    authorization: str
    query: str = ""

    @property
    def stage(self):
        return re.search(r'\{"title":"(\w+)"', self.body["messages"][0]["content"])[1]

    @property
    def prompt(self):
        """All that the user's side has said so far."""
        return "\n".join(message["content"] for message in self.body["messages"] if message["role"] == "user")

    @property
    def last(self):
        return self.body["messages"][-1]["content"]

    @property
    def listing(self):
        """The code that the prompt shows, by line number."""
        shown = re.search(r"^<code>\n(.*?)\n</code>", self.prompt, re.DOTALL | re.MULTILINE)[1]
        return {int(number): text for number, text in re.findall(r"^(\d+)\|(.*)$", shown, re.MULTILINE)}

    def place(self, entries):
        """Gives each entry the line that its `above` names. Those about code that is not shown are left out."""
        placed = []
        for entry in entries:
            lines = [(number, text) for number, text in self.listing.items() if entry["above"] in text]
            if lines:
                number, text = lines[entry["occurrence"]]
                rest = {name: value for name, value in entry.items() if name not in ("above", "occurrence")}
                placed.append({"line": number, "line_text": text, **rest})
        return placed


def claim(predicate, above, occurrence=0, **more):
    """A claim that stands above the line that holds the text `above`. `more`: sentence, property, precondition."""
    return {"predicate": predicate, "above": above, "occurrence": occurrence, **more}


def claims(*entries, invariants=(), **more):
    """A reply for the stages `claims`, `invariants` and `translation`. `more`: helpers, properties, constants."""
    return lambda call: {"claims": call.place(entries), "invariants": call.place(invariants), **more}


def fix(old, new, explanation="", failure=1):
    """A reply for the stage `repair` that blames the code."""
    edits = [{"old": old, "new": new}]
    return {"diagnoses": [{"failure": failure, "wrong": "code", "explanation": explanation, "edits": edits}]}


class ModelServer:
    def __init__(self, structured_output=True):
        self.structured_output = structured_output
        self.requests = []
        self._scripts = {}
        self._failure = None
        self._lock = threading.Lock()
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.model = self
        self.url = f"http://127.0.0.1:{self._http.server_port}/v1"
        self.env = {"OPENAI_BASE_URL": self.url, "OPENAI_API_KEY": KEY, "FACTBOT_MODEL": NAME}

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._http.shutdown()
        self._http.server_close()

    def access(self, **more):
        return ModelAccess(**{"name": NAME, "api_key": KEY, "base_url": self.url, **more})

    def script(self, stage, *replies):
        """The stage's replies in turn. The last one repeats."""
        assert stage in EMPTY
        self._scripts[stage] = list(replies)

    def propose(self, *entries, **more):
        self.script("claims", claims(*entries, **more))

    def answer_task(self, folder):
        """Answers every stage of `generate` from a folder of benchmarks/tasks."""
        for stage, reply in task_replies(folder).items():
            self.script(stage, reply)

    def fail_with(self, reply):
        """Every call gets this, until it is given None."""
        self._failure = reply

    def calls(self, stage):
        return [call for call in self.requests if call.stage == stage]

    def respond(self, call):
        with self._lock:
            self.requests.append(call)
            reply = self._failure or self._objection(call.body)
            if reply is None:
                script = self._scripts.get(call.stage, [EMPTY[call.stage]])
                reply = script.pop(0) if len(script) > 1 else script[0]
        if callable(reply):
            reply = reply(call)
        if not isinstance(reply, Response):
            reply = completion(reply if isinstance(reply, str) else json.dumps(reply))
        if isinstance(reply.body, dict) and "choices" in reply.body and "usage" not in reply.body:
            asked, answered = len(json.dumps(call.body["messages"])) // 4, len(json.dumps(reply.body["choices"])) // 4
            usage = {"prompt_tokens": asked, "completion_tokens": answered, "total_tokens": asked + answered}
            return Response(reply.status, {**reply.body, "usage": usage})
        return reply

    def _objection(self, body):
        if "response_format" not in body:
            return None
        if not self.structured_output:
            return error(400, "'response_format' of type 'json_schema' is not supported with this model.")
        schema = body["response_format"]["json_schema"]["schema"]
        for record in (schema, *schema.get("$defs", {}).values()):
            if record.get("additionalProperties") is not False or set(record["required"]) != set(record["properties"]):
                return error(400, "Invalid schema: every field must be required, and no other allowed.")
        return None


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        path, _, query = self.path.partition("?")
        if path == "/v1/chat/completions":
            response = self.server.model.respond(Call(body, self.headers.get("Authorization", ""), query))
        else:
            response = error(404, "No such path.")
        data = (response.body if isinstance(response.body, str) else json.dumps(response.body)).encode()
        try:
            self.send_response(response.status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(data)))
            self.send_header("retry-after-ms", "1")  # keeps the SDK's own retries quick
            self.end_headers()
            self.wfile.write(data)
        except ConnectionError:
            pass  # the caller was cancelled

    def log_message(self, *_):
        pass
