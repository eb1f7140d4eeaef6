"""The image's health check, `python -m bot.service.probe [PORT]`: asks the server, or else looks for a worker."""

import socket
import sys
from contextlib import closing
from http.client import HTTPConnection

from bot.errors import FactbotError
from bot.service.database import Database
from bot.service.roster import Roster
from bot.service.settings import ServiceSettings


def problem(port: int) -> str | None:
    try:
        with closing(HTTPConnection("127.0.0.1", port, timeout=8)) as connection:
            connection.request("GET", "/healthz")
            response = connection.getresponse()
            return None if response.status == 200 else response.read().decode()
    except ConnectionRefusedError:
        return _worker_problem()
    except OSError as error:
        return f"the server does not answer: {error}"


def _worker_problem() -> str | None:
    try:
        with closing(Database(ServiceSettings.from_environment().database_url)) as database:
            hosts = {name.rpartition("-")[0] for name in Roster(database).alive()}
    except FactbotError as error:
        return str(error)
    return None if socket.gethostname() in hosts else "neither a server nor a worker is running here"


if __name__ == "__main__":
    sys.exit(problem(int(sys.argv[1]) if sys.argv[1:] else 8000))
