"""The worker's hold on the process that does one job."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
from dataclasses import asdict, dataclass
from typing import Literal

from bot.github.events import Job
from bot.service.usage import Usage

GO_ON, CANCEL = ".", "!"


@dataclass(frozen=True)
class Order:
    delivery: str
    job: Job
    workspace: str
    tokens_left: int
    cpu_seconds_left: float
    refusal: str
    lease_seconds: float  # the process ends itself when its worker has been silent for this long


@dataclass(frozen=True)
class Ending:
    kind: Literal["done", "failed", "later", "cancelled", "crashed", "overran", "interrupted"]
    detail: str = ""
    retry_after: float | None = None


class JobProcess:
    def __init__(self, order: Order) -> None:
        self.usage = Usage()  # so far
        self._ending: Ending | None = None
        self._process = subprocess.Popen(
            [sys.executable, "-m", "bot.service.job_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"TMPDIR": order.workspace},
            start_new_session=True,
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        self._tell(json.dumps(asdict(order)) + "\n")

    def wait(self, seconds: float) -> Ending | None:
        """None while it is still at work."""
        self._reader.join(seconds)
        if self._reader.is_alive():
            return None
        self.kill()
        status = self._process.returncode
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return self._ending or Ending("crashed", f"its process ended unexpectedly ({cause})")

    def renew_lease(self, cancel: bool) -> None:
        self._tell(CANCEL if cancel else GO_ON)

    def kill(self) -> None:
        if self._process.returncode is not None:
            return
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)  # the sandbox's processes follow their parent
        self._process.wait()
        self._reader.join()
        assert self._process.stdin and self._process.stdout
        self._process.stdin.close()
        self._process.stdout.close()

    def _tell(self, text: str) -> None:
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):
            os.write(self._process.stdin.fileno(), text.encode())

    def _read(self) -> None:
        assert self._process.stdout
        for line in self._process.stdout:
            with contextlib.suppress(ValueError):  # cut short by its death
                report = json.loads(line)
                self.usage = Usage(**report["usage"])
                if report["ending"]:
                    self._ending = Ending(**report["ending"])
                    return
