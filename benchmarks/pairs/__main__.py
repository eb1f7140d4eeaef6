"""usage: python -m benchmarks.pairs [--first SEED] [--minutes N]. Exits 1 on a false `same`."""

import argparse
import time
from collections import Counter
from itertools import count

from benchmarks.pairs.judging import judge

BATCH = 20

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--first", type=int, default=0)
parser.add_argument("--minutes", type=float, default=1)
arguments = parser.parse_args()
deadline, counts = time.monotonic() + 60 * arguments.minutes, Counter[tuple[bool, bool]]()
for first in count(arguments.first, BATCH):
    for each in judge(range(first, first + BATCH), BATCH):
        counts[each.differs, each.is_proved] += 1
        if each.differs and each.is_proved:
            print(f"seed {each.seed} differs, and was proved the same:", *each.versions, sep="\n", flush=True)
    if time.monotonic() > deadline:
        break
print(f"{counts[True, False] + counts[True, True]} pairs differ, and {counts[True, True]} of them were proved the same")
print(f"{counts[False, False] + counts[False, True]} pairs agree on every run, and {counts[False, True]} were proved")
raise SystemExit(counts[True, True] > 0)
