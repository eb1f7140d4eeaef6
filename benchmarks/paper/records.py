"""What is measured of one task, kept in a file so that a run can be resumed."""

import json
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

TASKS = Path(__file__).parents[1] / "tasks"


@dataclass(frozen=True)
class Judged:
    """One assertion."""

    line: int
    status: str  # verified, conditional, alarm or unknown
    seconds: float  # into its task
    all_runs: bool = False
    reduced: bool = False
    unreachable: bool = False  # "proved", but no run within the bound gets there
    false_alarm: bool = False

    @property
    def is_fact(self) -> bool:
        return self.status in ("verified", "conditional") and not self.unreachable


@dataclass
class Record:
    assertions: list[Judged] = field(default_factory=list)
    seconds: float = 0.0
    peak_mb: float = 0.0
    finished: bool = False

    @staticmethod
    def read(path: Path) -> "Record":
        if not path.exists():
            return Record()
        saved = json.loads(path.read_text())
        return Record(**saved | {"assertions": [Judged(**each) for each in saved["assertions"]]})

    def save(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".new").write_text(json.dumps(asdict(self)))
        path.with_suffix(".new").replace(path)


@contextmanager
def watching_memory(record: Record) -> Iterator[None]:
    """Samples the resident memory of all the processes below this one, together."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.1):
            record.peak_mb = max(record.peak_mb, sum(map(_resident_mb, _descendants(os.getpid()))))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


def _descendants(root: int) -> list[int]:
    children: dict[int, list[int]] = {}
    for name in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError, IndexError):
            parent = int(Path("/proc", name, "stat").read_text().rpartition(")")[2].split()[1])
            children.setdefault(parent, []).append(int(name))
    found = list(children.get(root, ()))
    for process in found:
        found += children.get(process, ())
    return found


def _resident_mb(process: int) -> float:
    try:
        return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20
    except (OSError, IndexError):
        return 0
