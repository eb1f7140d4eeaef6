"""Reviews real commits of any git checkout, each as it is or undone, and sums up how factbot did.

    python -m benchmarks.commits run CHECKOUT LIST --out FOLDER [--minutes N] [-- FLAGS OF `factbot review`]
    python -m benchmarks.commits sum FOLDER...

Each line of LIST is a kind and a commit; the rest of the line is a remark, and `#` starts a comment.

    fix      1a2b3c4   a bug fix. It is undone, and the review should show the bug or a difference
    changes  5d6e7f8   a good commit that changes behaviour: it should pass, with an example
    refactor 9a0b1c2   a good commit that does not: it should pass, and be proved the same
    good     3d4e5f6   any other good commit: it should pass

FOLDER gets each review as Markdown and as JSON. A commit that is there already is passed over, so a run can go on
where it stopped. No model is used.
"""

import argparse
import sys
import time
from pathlib import Path

from benchmarks.commits import replay, summary


def main() -> None:
    cut = [*sys.argv, "--"].index("--")
    own, flags = sys.argv[1:cut], sys.argv[cut + 1 :]
    parser = argparse.ArgumentParser("benchmarks.commits", description=__doc__)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run")
    run.add_argument("checkout", type=Path)
    run.add_argument("list", type=Path)
    run.add_argument("--out", type=Path, required=True)
    run.add_argument("--minutes", type=float, default=float("inf"), help="start no review after this long")
    commands.add_parser("sum").add_argument("folders", type=Path, nargs="+")
    arguments = parser.parse_args(own)
    if arguments.command == "sum":
        print(summary.table(summary.read(arguments.folders)))
        return
    try:
        cases = replay.read_list(arguments.list)
        deadline = time.monotonic() + arguments.minutes * 60
        for record in replay.replay_all(arguments.checkout, cases, arguments.out, flags, deadline):
            print(summary.line(record), flush=True)
    except replay.BadInput as error:
        parser.exit(2, f"{error}\n")
    print(summary.table(summary.read([arguments.out])))


if __name__ == "__main__":
    main()
