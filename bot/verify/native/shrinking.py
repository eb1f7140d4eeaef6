"""Makes a failing input small enough to read."""

import dataclasses
import functools
import itertools
import math
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

from bot.verify.native.runs import Input, Run

_BATCH = 8  # inputs for one start of the program
_PASS_SHARE = 0.15  # of the time, before the next pass has its turn
_LAYOUT_SHARE = 0.05
_COUNTS = 6  # how many leading numbers may be counts or dimensions
_WORD = re.compile(rb"\s*\S+\s*|\s+")
_NUMBER = re.compile(rb"-?\d{1,30}")
_REAL = re.compile(rb"-?\d+(?:\.\d+)?e-?\d+|-?\d+\.\d+")
_UNREADABLE = re.compile(rb"[^\n -~]")

Pass = Callable[[bytes], Iterator[bytes]]


class Runner(Protocol):
    """An Executable, or something that judges each input by several runs."""

    def run_many(
        self, inputs: Iterable[Input], *, seconds: float, total_seconds: float | None, cancel: threading.Event | None
    ) -> list[Run]: ...


def shrink(
    executable: Runner,
    run: Run,
    still_shows: Callable[[Run], bool],
    seconds: float,
    cancel: threading.Event | None = None,
) -> Run:
    """The simplest run found in time for which `still_shows` holds; `run` itself if there is none."""
    deadline = time.monotonic() + seconds
    tried = {run.input}

    def attempt(batch: list[Input]) -> list[Run]:
        tried.update(batch)
        left = deadline - time.monotonic()
        runs = executable.run_many(batch, seconds=max(left / 3, 0.05), total_seconds=left, cancel=cancel)
        return [other for other in runs if still_shows(other)]

    def apply(simplify: Callable[[Input], Iterator[Input]], until: float) -> None:
        """After a success it goes on from about the same place, since what failed before mostly fails again."""
        nonlocal run
        passed = 0
        candidates = enumerate(simplify(run.input))
        while True:
            to_beat, batch = _complexity(run.input), {}
            for position, input in candidates:
                if position >= passed and input not in tried and _complexity(input) < to_beat:
                    batch[input] = position
                if len(batch) == _BATCH or time.monotonic() > until:
                    break
            if not batch or time.monotonic() > until:
                return
            if showing := attempt(list(batch)):
                run = min(showing, key=lambda other: _complexity(other.input))
                passed, candidates = max(batch[run.input] - 2, 0), enumerate(simplify(run.input))

    passes: list[Callable[[Input], Iterator[Input]]] = [_plainer_setting]
    passes += [functools.partial(_everywhere, simplify) for simplify in _PASSES]
    end = deadline - seconds * _LAYOUT_SHARE
    progress = None
    while progress != len(tried) and time.monotonic() < end:
        progress = len(tried)
        for simplify in passes:
            apply(simplify, min(time.monotonic() + seconds * _PASS_SHARE, end))
    tidy = dataclasses.replace(run.input, stdin=_in_rows(run.input.stdin))
    return next(iter(attempt([tidy])), run) if tidy != run.input else run


def _in_rows(text: bytes) -> bytes:
    """A column of many values becomes its first value and a row of the rest."""
    words = text.split()
    if len(words) < 4 or len(words) != len(text.splitlines()):
        return text
    return words[0] + b"\n" + b" ".join(words[1:]) + b"\n"


def _complexity(input: Input) -> tuple[float, ...]:
    text = b" ".join((input.stdin, *input.argv, *(content for _, content in input.files)))
    return (
        input.failed_allocation is not None,
        len(input.argv) + len(input.files),
        len(text.split()),
        len(_UNREADABLE.findall(text)),
        len(re.findall(rb"(?<!\d)\.\d|\d\.(?!\d)", text)),  # `.5` is shorter than `0.5`, and harder to read
        len(text) - input.stdin.endswith(b"\n"),
        sum(abs(int(number)) for number in _NUMBER.findall(text)),
        input.failed_allocation or 0,
        len(re.findall(rb"[^\sa\d]", text)),
        not input.stdin.endswith(b"\n") and input.stdin != b"",
    )


def _plainer_setting(input: Input) -> Iterator[Input]:
    yield dataclasses.replace(input, failed_allocation=None)
    yield dataclasses.replace(input, stdin=b"")
    for allocation in range(1, min(input.failed_allocation or 0, _BATCH)):
        yield dataclasses.replace(input, failed_allocation=allocation)
    for at in reversed(range(len(input.argv))):
        yield dataclasses.replace(input, argv=input.argv[:at] + input.argv[at + 1 :])
    for at, (path, content) in enumerate(input.files):
        before, after = input.files[:at], input.files[at + 1 :]
        yield dataclasses.replace(input, files=before + after)
        # Its name is in an argument or on standard input, and changes in both places or in neither.
        argv, stdin = tuple(b"a" if each == path else each for each in input.argv), input.stdin.replace(path, b"a")
        yield dataclasses.replace(input, argv=argv, files=(*before, (b"a", content), *after))
        yield dataclasses.replace(input, stdin=stdin, files=(*before, (b"a", content), *after))


def _everywhere(simplify: Pass, input: Input) -> Iterator[Input]:
    for text in simplify(input.stdin):
        yield dataclasses.replace(input, stdin=text)
    for at, argument in enumerate(input.argv):
        for text in simplify(argument):
            yield dataclasses.replace(input, argv=(*input.argv[:at], text, *input.argv[at + 1 :]))
    for at, (path, content) in enumerate(input.files):
        for text in simplify(content):
            yield dataclasses.replace(input, files=(*input.files[:at], (path, text), *input.files[at + 1 :]))


def _spans(length: int) -> Iterator[tuple[int, int]]:
    """The whole, then halves, quarters and so on, each from the end."""
    size = length
    while size:
        yield from ((max(end - size, 0), end) for end in range(length, 0, -size))
        size = (size + 1) // 2 if size > 1 else 0


def _without(pieces: list[bytes]) -> Iterator[bytes]:
    for start, end in _spans(len(pieces)):
        yield b"".join(pieces[:start] + pieces[end:])


def _fewer_words(text: bytes) -> Iterator[bytes]:
    words = _WORD.findall(text)
    yield from _without(words)
    for size in (2, 3):
        yield from (b"".join(words[:at] + words[at + size :]) for at in range(min(len(words), 40)))


def _fewer_lines(text: bytes) -> Iterator[bytes]:
    return _without(text.splitlines(keepends=True))


def _fewer_bytes(text: bytes) -> Iterator[bytes]:
    """Within a word or a gap: joining two words gives input that parses but misleads, such as `1-2` for two numbers."""
    for piece in sorted(re.finditer(rb"\S{2,}|\s{2,}", text), key=lambda piece: -len(piece[0])):
        for start, end in itertools.islice(_spans(len(piece[0])), 1, None):
            yield text[: piece.start() + start] + text[piece.start() + end :]


def _smaller_counts(text: bytes) -> Iterator[bytes]:
    """Lowers a count together with the items, rows or rows and columns that it announces."""
    words = _WORD.findall(text)
    counts = [(at, int(word)) for at, word in enumerate(words[:_COUNTS]) if word.strip().isdigit() and len(word) < 8]
    for at, count in counts:
        if not 1 < count <= len(text):
            continue
        widths = dict.fromkeys([1, 2, 3, *(other + extra for _, other in counts for extra in (0, 1) if other)])
        for dropped in dict.fromkeys([count - 1, count - 2, count // 2, count // 4, 1]):
            if dropped <= 0:
                continue
            lowered = [*words[:at], words[at].replace(b"%d" % count, b"%d" % (count - dropped)), *words[at + 1 :]]
            yield b"".join(lowered)
            for first in range(count - dropped, -1, -max(dropped, count // 12)):
                for start, width in itertools.product((at + 1, at + 2), widths):
                    if start + count * width <= len(words):
                        yield from _cut(lowered, start, count, width, range(first, first + dropped))
                yield _narrower(lowered, at + 1, count, range(first, first + dropped))


def _cut(words: list[bytes], start: int, count: int, width: int, gone: range) -> Iterator[bytes]:
    """From a table of `count` times `width` words: rows, columns, or both when it is square."""
    head, table, tail = words[:start], words[start : start + count * width], words[start + count * width :]
    yield b"".join(head + table[: gone.start * width] + table[gone.stop * width :] + tail)
    if width > 1:
        yield b"".join(head + [word for at, word in enumerate(table) if at % count not in gone] + tail)
    if width in (count, count + 1):
        kept = [word for at, word in enumerate(table) if at // width not in gone and at % width not in gone]
        yield b"".join(head + kept + tail)


def _narrower(words: list[bytes], start: int, count: int, gone: range) -> bytes:
    """From a grid whose rows are words of `count` characters: columns."""
    rows = [row[: gone.start] + row[gone.stop :] if len(row.rstrip()) == count else row for row in words[start:]]
    return b"".join(words[:start] + rows)


def _simpler_numbers(text: bytes) -> Iterator[bytes]:
    for real in _REAL.finditer(text):
        whole = b"%d" % float(real[0]) if math.isfinite(float(real[0])) else b"1"
        yield from (text[: real.start()] + value + text[real.end() :] for value in (b"0", b"1", whole))
    numbers = list(_NUMBER.finditer(text))
    ranks = {value: rank for rank, value in enumerate(sorted({int(number[0]) for number in numbers[1:]}))}
    if numbers:  # the same order in small numbers, after what may be a count
        head = numbers[0].end()
        yield text[:head] + _NUMBER.sub(lambda number: b"%d" % ranks[int(number[0])], text[head:])
    for first, last in _spans(len(numbers)):
        start, end = numbers[first].start(), numbers[last - 1].end()
        yield from (text[:start] + _NUMBER.sub(value, text[start:end]) + text[end:] for value in (b"0", b"1"))


def _lower_numbers(text: bytes) -> Iterator[bytes]:
    for number in _NUMBER.finditer(text):
        sign, digits = (b"-", number[0][1:]) if number[0].startswith(b"-") else (b"", number[0])
        value = int(digits)
        if value == 0:
            continue
        steps = dict.fromkeys([0, 1, 2, 10 ** (len(digits) - 1), *(value - (value >> bit) for bit in range(1, 7))])
        steps |= dict.fromkeys(value - (1 << bit) for bit in range(value.bit_length() - 7, -1, -4))
        for lower in (lower for lower in (*steps, value - 1) if lower < value):
            for form in dict.fromkeys([b"%d" % lower, b"%0*d" % (len(digits), lower)]):
                yield text[: number.start()] + sign + form + text[number.end() :]
        yield text[: number.start()] + digits + text[number.end() :]


def _plainer_bytes(text: bytes) -> Iterator[bytes]:
    yield text.rstrip() + b"\n"
    yield from (_UNREADABLE.sub(plain, text) for plain in (b"a", b" ", b""))
    for start, end in _spans(len(text)):
        yield text[:start] + re.sub(rb"[^\n \d]", b"a", text[start:end]) + text[end:]


_PASSES: tuple[Pass, ...] = (
    _smaller_counts,
    _fewer_lines,
    _fewer_words,
    _simpler_numbers,
    _fewer_bytes,
    _plainer_bytes,
    _lower_numbers,
)
