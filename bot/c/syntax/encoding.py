"""Files as people save them: any common encoding and line ending in, every untouched byte back out."""

import codecs
import os
import re
import stat
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from bot.errors import InputError

MAX_FILE_BYTES = 8 * 1024 * 1024

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


@dataclass(frozen=True)
class Document:
    """A decoded file. Lines count from 1 and end at a line feed, as in git; a form feed ends none.

    A file with carriage returns and no line feed at all is split at those instead.
    """

    lines: tuple[str, ...]  # without their endings
    endings: tuple[str, ...]  # one for each line; the last may be empty
    encoding: str = "utf-8"
    mark: bytes = b""  # the byte order mark

    @property
    def text(self) -> str:
        """The content with plain line feeds."""
        return "".join(line + "\n" if ending else line for line, ending in zip(self.lines, self.endings, strict=True))

    def encode(self) -> bytes:
        """The bytes to save. A new character that the encoding lacks becomes `?`."""
        content = "".join(line + ending for line, ending in zip(self.lines, self.endings, strict=True))
        return self.mark + content.encode(self.encoding, "replace")

    def insert(self, above: Mapping[int, Sequence[str]]) -> "Document":
        """Adds lines above the given ones; one past the last line appends."""
        return self.edit((line, line - 1, new) for line, new in above.items())

    def edit(self, edits: Iterable[tuple[int, int, Sequence[str]]]) -> "Document":
        """Replaces each range of lines (first, last, new lines). Ranges use today's numbers and must not overlap."""
        lines, endings = list(self.lines), list(self.endings)
        unterminated = bool(endings) and not endings[-1]
        if unterminated:
            endings[-1] = self._ending_near(len(endings))
        limit = len(lines)
        for first, last, new in sorted(edits, key=lambda edit: edit[:2])[::-1]:
            if not 0 <= first - 1 <= last <= limit:
                raise ValueError(f"lines {first} to {last} are outside the file or overlap another edit")
            lines[first - 1 : last] = new
            endings[first - 1 : last] = [self._ending_near(first)] * len(new)
            limit = first - 1
        if unterminated and endings:
            endings[-1] = ""
        return replace(self, lines=tuple(lines), endings=tuple(endings))

    def _ending_near(self, line: int) -> str:
        at = min(line, len(self.endings))
        return next((ending for ending in reversed(self.endings[max(at - 2, 0) : at]) if ending), "\n")


def decode(data: bytes, name: str = "the file") -> Document:
    """Raises InputError for what is not text."""
    mark, encoding = next(((mark, encoding) for mark, encoding in _MARKS if data.startswith(mark)), (b"", ""))
    body = data[len(mark) :]
    encoding = encoding or _unmarked_encoding(body)
    try:
        content = body.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{name} is not valid {encoding.upper()}: {error.reason} at byte {error.start}") from None
        encoding, content = "latin-1", body.decode("latin-1")
    if "\0" in content:
        raise InputError(f"{name} is not a text file: it holds a NUL byte")
    pieces = re.split(r"(\r*\n)" if "\n" in content else r"(\r)", content)
    lines, endings = pieces[::2], [*pieces[1::2], ""]
    if not lines[-1]:
        del lines[-1], endings[-1]
    return Document(tuple(lines), tuple(endings), encoding, mark)


def _unmarked_encoding(data: bytes) -> str:
    """UTF-16 without a mark shows as a zero in every other byte, since code is mostly ASCII."""
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0) * 4:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0) * 4:
        return "utf-16-be"
    return "utf-8"


def read(path: Path, name: str | None = None) -> Document:
    """Raises InputError, which calls the file `name`, when it is missing, too large or not text."""
    return decode(_read_bytes(path, name), name or str(path))


def read_text(path: Path, name: str | None = None) -> str:
    """The same as `read(path).text`, and far quicker for plain ASCII."""
    data = _read_bytes(path, name)
    is_plain = data.isascii() and b"\0" not in data and b"\r" not in data
    return data.decode() if is_plain else decode(data, name or str(path)).text


def _read_bytes(path: Path, name: str | None) -> bytes:
    name = name or str(path)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{name} is not a regular file")
        if status.st_size > MAX_FILE_BYTES:
            raise InputError(f"{name} is too large: {status.st_size:,} bytes, and the limit is {MAX_FILE_BYTES:,}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None


def write_atomically(path: Path, data: bytes) -> None:
    """Leaves the old content or the new, never a mix. Keeps the mode, and writes through a symbolic link."""
    target = Path(os.path.realpath(path))
    try:
        with tempfile.TemporaryDirectory(prefix=".factbot-", dir=target.parent) as folder:
            draft = Path(folder, "draft")
            with draft.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                status = target.stat()
                with suppress(PermissionError):  # only root may keep the owner, and only a member the group
                    os.chown(draft, status.st_uid if os.geteuid() == 0 else -1, status.st_gid)
                draft.chmod(stat.S_IMODE(status.st_mode))
            draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
