import codecs
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bot.c.syntax import encoding
from bot.errors import InputError

CLEAN = "int a; /* é */\n\fint b;\nint c;\n"
SAVED = {
    "utf-8": CLEAN.encode(),
    "mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "latin-1": CLEAN.encode("latin-1"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
}


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_every_saved_form_reads_the_same_and_writes_back_exactly(data):
    document = encoding.decode(data)
    assert document.text == CLEAN
    assert len(document.lines) == 3
    assert document.encode() == data


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.binary(max_size=40).filter(lambda data: b"\0" not in data and data[:2] not in (b"\xff\xfe", b"\xfe\xff")))
def test_any_bytes_survive(data):
    assert encoding.decode(data).encode() == data


def test_new_lines_take_the_ending_of_their_neighbours():
    document = encoding.decode(b"a\r\nb\r\nc\nd")
    assert document.insert({2: ["x"], 4: ["y"], 5: ["z"]}).encode() == b"a\r\nx\r\nb\r\nc\ny\nd\nz"
    assert document.edit([(1, 2, ["q"])]).encode() == b"q\r\nc\nd"


def test_overlapping_edits_are_refused():
    with pytest.raises(ValueError, match="overlap"):
        encoding.decode(b"a\nb\nc\n").edit([(1, 2, []), (2, 3, [])])


@pytest.mark.parametrize(
    ("data", "cause"), [(b"\x7fELF\x02\x01\x01\0\0\0", "NUL"), (codecs.BOM_UTF16_LE + b"a\0b", "UTF-16")]
)
def test_what_is_not_text_is_named(data, cause):
    with pytest.raises(InputError, match=f"x.c .*{cause}"):
        encoding.decode(data, "x.c")


def test_large_and_special_files_are_refused_without_being_read(tmp_path):
    with (tmp_path / "big.c").open("wb") as big:
        big.truncate(encoding.MAX_FILE_BYTES + 1)
    os.mkfifo(tmp_path / "pipe.c")
    for name, cause in (("big.c", "too large"), ("pipe.c", "not a regular file"), ("gone.c", "No such file")):
        with pytest.raises(InputError, match=cause):
            encoding.read(tmp_path / name)


def test_writing_keeps_the_mode_and_the_link(tmp_path):
    real, link = tmp_path / "real.c", tmp_path / "link.c"
    real.write_text("old")
    real.chmod(0o751)
    link.symlink_to(real)
    encoding.write_atomically(link, b"new")
    assert (real.read_text(), real.stat().st_mode & 0o777, link.is_symlink()) == ("new", 0o751, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link.c", "real.c"]
