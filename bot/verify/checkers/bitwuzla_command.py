"""`bitwuzla [FILE]`, on top of the Python wheel. With no file it answers its standard input, at each `echo`."""

import math
import sys
import time

import bitwuzla

_LIMIT = "; milliseconds "


def _parser() -> bitwuzla.Parser:
    options = bitwuzla.Options()
    options.set(bitwuzla.Option.PRODUCE_MODELS, True)
    return bitwuzla.Parser(bitwuzla.TermManager(), options)


def _parse(parser: bitwuzla.Parser, source: str, is_path: bool) -> None:
    try:
        parser.parse(source, False, is_path)
    except bitwuzla.BitwuzlaException as error:  # CBMC asks for values after `unsat` too, and expects an error
        print(f'(error "{str(error).replace(chr(34), "")}")', flush=True)


def _converse() -> None:
    parser, lines, deadline = _parser(), list[str](), math.inf
    for line in sys.stdin:
        if line == "(reset)\n":
            parser, lines = _parser(), []
            parser.configure_terminator(lambda: time.monotonic() > deadline)  # noqa: B023
        elif line.startswith(_LIMIT):
            deadline = time.monotonic() + int(line.removeprefix(_LIMIT)) / 1000
        elif line.startswith("(echo"):
            _parse(parser, "".join(lines), False)
            lines = []
            print(line[6:-2], flush=True)
        else:
            lines.append(line)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        _parse(_parser(), sys.argv[-1], True)
    else:
        _converse()
