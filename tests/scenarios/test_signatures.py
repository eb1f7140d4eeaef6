"""What each parameter is taken for. Nothing is run here."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from bot.c.project import gcc
from bot.c.source import Source
from bot.scenarios.api import selection
from bot.scenarios.api.declarations import declarations_of
from bot.scenarios.api.operations import Flag, Role
from bot.scenarios.api.roles import Roles
from bot.scenarios.api.usage import Usage, number_value, string_value
from bot.scenarios.library.surface import Client
from bot.scenarios.library.version import Version
from bot.scenarios.replay import literals

HEADER = """
typedef struct { const unsigned char *next_in; unsigned avail_in; void *state; } stream;
int pack_init(stream *s, int level);
int pack(stream *s);
int pack_end(stream *s);
int unpack_init(stream *s);
int unpack(stream *s);
int unpack_end(stream *s);
int squeeze(const char *src, char *dst, int src_size, int dst_capacity);
int expand(unsigned char *dest, unsigned long *dest_len, const unsigned char *source, unsigned long source_len);
int span(const char *start, const char *end);
double dot(size_t n, const double *values);
int find(const char *text, size_t offset);
void sort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *));
typedef char *str;
str str_new(const char *text);
void str_free(str s);
typedef struct parser parser;
int parser_open(parser **out, const char *path);
size_t parser_get_end(parser *p);
void parser_close(parser *p);
void *pool_new(void);
int pool_count(void *pool);
void pool_free(void *pool);
struct node *list_push(struct node *head, int value);
int report(parser *p, const char *format, ...);
int log_printf(const char *format, ...);
"""


@pytest.fixture(scope="module")
def operations(tmp_path_factory):
    root = tmp_path_factory.mktemp("api")
    (root / "api.h").write_text(HEADER)
    clock = gcc.Clock("api.h", 120)
    with ThreadPoolExecutor(1) as pool:
        client = Client(("api.h",)).read(Version(Source(root, "api.h"), {}, clock, pool), "api.h")
    (declared,) = declarations_of([client], clock)
    roles = Roles(declared, list(declared.functions.values()), Usage(), {}, lambda _: True)
    api = selection.choose(roles, declared.functions, (), lambda _: False, None)
    return {each.function or each.template: each for each in api.operations}


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ("squeeze", "BUFFER:2 BUFFER:3 LENGTH:0 LENGTH:1"),
        ("expand", "BUFFER:1 LENGTH_CELL:0 BUFFER:3 LENGTH:2"),
        ("span", "BUFFER:1 END:0"),
        ("dot", "LENGTH:1 BUFFER:0"),
        ("find", "BUFFER INTEGER"),
        ("sort", "BUFFER:1 LENGTH:0 INTEGER CALLBACK"),
        ("pack_init", "FRESH INTEGER"),
        ("parser_open", "POINTER_OUT PATH"),
        ("str_free", "OBJECT"),
        ("pool_count", "OBJECT"),
    ],
)
def test_roles_and_partners(operations, function, expected):
    slots = operations[function].parameters
    assert " ".join(slot.role.name + f":{slot.partner}" * (slot.partner >= 0) for slot in slots) == expected


def test_destructors_are_told_by_name(operations):
    destroying = {
        name
        for name, each in operations.items()
        if each.function and any(Flag.DESTROYED in slot.flags for slot in each.parameters)
    }
    assert destroying == {"pack_end", "unpack_end", "str_free", "parser_close", "pool_free"}


def test_two_kinds_of_object_in_one_struct_are_kept_apart_and_both_are_fed(operations):
    packing, unpacking = operations["pack_init"].made, operations["unpack_init"].made
    assert operations["pack"].taken == packing != unpacking == operations["unpack_end"].taken
    assert operations["(@0@)->next_in = @1@, (@0@)->avail_in = @2@"].taken == packing | unpacking


def test_a_list_starts_from_null_and_only_known_formats_are_passed(operations):
    head = operations["list_push"].parameters[0]
    assert (head.role, Flag.NULLABLE in head.flags) == (Role.OBJECT, True)
    assert "report" not in operations
    assert operations["log_printf"].template == 'log_printf("%i", @0@)'


def test_any_bytes_survive_being_written_as_c():
    for data in (bytes(range(256)), b'\x001\xffa??/\\"', b"\x07" + b"7"):
        assert string_value(literals.string(data).replace("\\?", "?")) == data
    assert number_value("FAST | 0x10 | 010", {"FAST": 1}) == 25
