"""HTTP, and nothing about GitHub."""

import json
import ssl
import sys
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit


@dataclass
class Request:
    method: str
    path: str
    query: dict
    headers: Message
    body: bytes
    token: object = None  # once authenticated
    status: int | None = None  # once answered

    @property
    def json(self):
        return json.loads(self.body) if self.body else {}


@dataclass
class Reply(Exception):
    """Returned or raised. Status 0 drops the connection."""

    status: int
    body: object = None
    headers: dict = field(default_factory=dict)


def refusal(status, message, *errors, **headers):
    body = {"message": message, "status": str(status)} | ({"errors": list(errors)} if errors else {})
    return Reply(status, body, {name.replace("_", "-"): str(value) for name, value in headers.items()})


class Server(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, answer):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer = answer

    def handle_error(self, request, client_address):
        if not isinstance(sys.exception(), ConnectionError | ssl.SSLError):  # clients get killed, or distrust us
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def respond(self):
        url = urlsplit(self.path)
        request = Request(self.command, unquote(url.path), dict(parse_qsl(url.query)), self.headers, self._body())
        reply = self.server.answer(request)
        request.status = reply.status
        if not reply.status:
            self.close_connection = True
            return
        is_json = not isinstance(reply.body, bytes | None)
        body = json.dumps(reply.body).encode() if is_json else reply.body or b""
        self.send_response(reply.status)
        for name, value in (({"Content-Type": "application/json"} if is_json else {}) | reply.headers).items():
            self.send_header(name, value)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = respond

    def _body(self):
        if self.headers.get("Transfer-Encoding") != "chunked":
            return self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = b""
        while size := int(self.rfile.readline(), 16):
            body += self.rfile.read(size + 2)[:-2]
        self.rfile.readline()
        return body

    def log_message(self, *_):
        pass
