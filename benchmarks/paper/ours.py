"""`factbot verify`, as a user runs it."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.paper.records import Judged, Record, watching_memory

_K = 5


def measure(task: Path, budget: float, home: Path) -> Record:
    record, started = Record(finished=True), time.monotonic()
    command = [sys.executable, "-m", "bot", "verify", "--json", "--budget", str(budget), str(task / "annotated.c")]
    with watching_memory(record):
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"FACTBOT_HOME": str(home)})
    record.seconds = time.monotonic() - started
    if done.returncode not in (0, 1):
        raise SystemExit(f"factbot failed on {task.name}: {done.stderr}{done.stdout}")
    for each in json.loads(done.stdout)["files"][0]["assertions"]:
        status = {"verified": "verified", "conditional": "conditional", "falsified": "alarm"}.get(
            each["status"], "unknown"
        )
        if status != "alarm" and (each["k"] or _K) < _K:
            status = "unknown"  # a fallback to a smaller bound is no match for the paper's facts
        all_runs = each["status"] == "verified" and each["k"] is None and not each["reduced"]
        false_alarm = status == "alarm" and not each["counterexample"]["confirmed"]
        record.assertions.append(
            Judged(each["line"], status, record.seconds, all_runs, bool(each["reduced"]), False, false_alarm)
        )
    return record
