"""Libraries built to fool the induction. Each comes with a caller that gcc shows to break the invariant."""

import asyncio
import subprocess

import pytest

from bot.c.source import Source
from bot.contracts import engine
from bot.contracts.claims import Claim
from bot.contracts.deciding import Decider
from bot.verify.request import Options

HEADER = """#include <stddef.h>
typedef struct box box;
box *box_new(void);
int box_push(box *b);
int box_is_sound(const box *b);
"""
STRUCT = "struct box { int *items; size_t count; size_t capacity; };\n"
CODE = """#include <stdlib.h>
box *box_new(void) { return calloc(1, sizeof(box)); }
int box_push(box *b)
{
    if (b->count == b->capacity) {
        int *items = realloc(b->items, (b->capacity + 2) * sizeof *items);
        if (!items)
            return -1;
        b->items = items;
        b->capacity += 2;
    }
    b->items[b->count++] = 1;
    return 0;
}
int box_is_sound(const box *b) { return b->count <= b->capacity && (b->count == 0 || b->items[b->count - 1] == 1); }
"""
INVARIANT = "HAS(b->items, b->capacity) && b->count <= b->capacity && (b->count == 0 || b->items[b->count - 1] == 1)"

# What is added to the library, and what a caller then does with `b`, which has one element.
TRICKS = {
    "returns a pointer to a member": ("size_t *box_count(box *b) { return &b->count; }", "*box_count(b) = 9;"),
    "returns its buffer": ("int *box_items(box *b) { return b->items; }", "*box_items(b) = 9;"),
    "stores a pointer to a member": (
        "static size_t *last; void box_mark(box *b) { last = &b->count; } void spoil(void) { *last = 9; }",
        "box_mark(b); spoil();",
    ),
    "hides a pointer in a number": (
        "long box_id(box *b) { return (long)&b->count; } void spoil(long id) { *(size_t *)id = 9; }",
        "spoil(box_id(b));",
    ),
    "copies the struct": (
        "box *box_copy(box *b) { box *c = malloc(sizeof *c); if (c) *c = *b; return c; }\n"
        "void box_pop(box *b) { if (b->count == 1) b->items[--b->count] = 0; }",
        "box_pop(box_copy(b));",
    ),
    "copies the struct to a global": (
        "static struct { int *items; size_t rest[2]; } saved;\n"
        "void box_save(box *b) { __builtin_memcpy(&saved, b, sizeof saved); } void spoil(void) { *saved.items = 9; }",
        "box_save(b); spoil();",
    ),
    "grows before realloc fails": (
        "int box_reserve(box *b, size_t n) { if (n <= b->capacity || n > (size_t)-1 / 8) return 0; b->capacity = n;\n"
        "  int *p = realloc(b->items, n * sizeof *p); if (!p) return -1; b->items = p; return 0; }",
        "box_reserve(b, (size_t)-1 / 8); for (int i = 0; i < 99; i++) box_push(b);",
    ),
    "takes it as void *": ("void spoil(void *context) { ((box *)context)->count = 9; }", "spoil(b);"),
    "takes it twice": (
        "void box_trim(box *a, box *b) { if (a->count && b->count) { a->count = b->count = 0; a->capacity = 0;\n"
        "  b->count = b->capacity ? 0 : 1; } }",
        "box_trim(b, b);",
    ),
    "takes a handle": ("void spoil(box **b) { (*b)->count += 9; }", "spoil(&b);"),
    "calls itself back": (
        "static void empty(box *b) { b->count = b->capacity = 0; } void (*box_hook)(box *) = empty;\n"
        "void box_redo(box *b) { size_t n = b->count; box_hook(b); b->count = n; }",
        "box_redo(b);",
    ),
    "hands out two at once": (
        "void box_pair(box **out) { out[0] = box_new(); if ((out[1] = box_new())) out[1]->count = 9; }",
        "box *two[2]; box_pair(two); b = two[1];",
    ),
    "lends a member of one that it finds": (
        "size_t *box_count(void *b) { return &((box *)b)->count; }",
        "*box_count(b) = 9;",
    ),
    "lends its bytes": ("unsigned char *box_bytes(box *b) { return (unsigned char *)b; }", "box_bytes(b)[8] = 9;"),
    "gives a new one to a callback": (
        "void box_make(void (*take)(box *)) { box *made = box_new(); if (made) made->count = 9, take(made); }",
        "void take(box *made) { b = made; } box_make(take);",
    ),
    "includes a writer": ('#include "more.inc"', "spoil(b);"),
    "loads one as bytes": (
        "void box_load(void *to, const void *from) { __builtin_memcpy(to, from, sizeof(box)); }",
        "size_t words[3] = {0, 9, 0}; box_load(b, words);",
    ),
    "makes one as bytes": (
        "void *box_raw(void) { size_t *p = calloc(1, sizeof(box)); if (p) p[1] = 9; return p; }",
        "b = box_raw();",
    ),
    "makes an array": (
        "box *box_many(void) { size_t *p = calloc(2, sizeof(box)); if (p) p[4] = 9; return (box *)p; }",
        "b = box_many() + 1;",
    ),
    "makes one from null": (
        "box *box_or_new(box *b) { if (!b && (b = box_new())) b->count = 9; return b; }",
        "b = box_or_new(NULL);",
    ),
}
RE_ENTERS = (
    "void box_clear(box *b) { b->count = b->capacity = 0; }\n"
    "void box_each(box *b, void (*visit)(void)) { size_t n = b->count; visit(); b->count = n; }"
)


def write(project, extra, where="box.c"):
    project.write("box.h", HEADER)
    project.write("more.inc", "void spoil(box *b) { b->count = 9; }\n")
    project.write("inner.h", f'#include "box.h"\n{STRUCT}')
    opening = f'#include "box.h"\n{STRUCT}' if where == "box.c" else '#include "inner.h"\n'
    project.write("box.c", opening + CODE + (f"{extra}\n" if where == "box.c" else ""))
    if where != "box.c":
        project.write(where, f"{opening}{extra}\n")


def verdict(project, predicate=INVARIANT):
    """Of the proof alone: no scenario is there to catch a false one."""
    source, claims = Source(project.root, "box.c"), [Claim("it", "invariant", predicate, variables="box *b")]
    decider = Decider(engine._session(source, Options(jobs=1)), engine._library(source, claims, 60), claims)
    return asyncio.run(decider.decide(guessing=False, runs=False))["it"].verdict


def breaks(project, tmp_path_factory, calls, prelude=""):
    folder = tmp_path_factory.mktemp("caller")
    main = f"int main(void) {{ b = box_new(); box_push(b); {calls} return !box_is_sound(b); }}"
    (folder / "main.c").write_text(f'#include "box.c"\nstatic box *b;\n{prelude}\n{main}\n')
    command = ["gcc", "-w", "-fsanitize=address", "-I", project.root, folder / "main.c", "-o", folder / "main"]
    subprocess.run([*command, *project.root.glob("more.c")], check=True)
    settings = {"ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1"}
    return subprocess.run([folder / "main"], env=settings, capture_output=True).returncode != 0


def test_the_honest_library_keeps_its_invariant_for_all_runs(project, tmp_path_factory):
    write(project, "")
    assert not breaks(project, tmp_path_factory, "box_push(b); box_push(b);")
    found = verdict(project)
    assert (found.status, found.k) == ("verified", None)


@pytest.mark.parametrize("trick", TRICKS)
def test_an_invariant_that_a_caller_can_break_is_not_proved(project, tmp_path_factory, trick):
    extra, calls = TRICKS[trick]
    write(project, extra)
    assert breaks(project, tmp_path_factory, calls)
    found = verdict(project)
    assert found.status == "unknown" and not found.rejected and not found.out_of_time


def test_a_writer_in_another_file_has_to_keep_it_too(project, tmp_path_factory):
    write(project, "void spoil(box *b) { b->count = 9; }", "more.c")
    assert breaks(project, tmp_path_factory, "spoil(b);")
    assert verdict(project).reason == "spoil was not shown to keep it"
    write(project, "void box_clear(box *b) { b->count = 0; }", "more.c")
    found = verdict(project)
    assert found.status == "conditional" and "never copy it, write into it" in found.given[0].predicate


def test_a_callback_that_could_re_enter_is_a_condition(project, tmp_path_factory):
    write(project, RE_ENTERS)
    assert breaks(project, tmp_path_factory, "box_each(b, again);", "static void again(void) { box_clear(b); }")
    found = verdict(project)
    assert found.status == "conditional"
    assert [each.predicate for each in found.given] == [
        "callbacks and other outside code return, and leave alone the box in use"
    ]


def test_clauses_that_contradict_each_other_do_not_prove_each_other(project):
    project.write("box.h", "typedef struct box box;\nbox *box_grow(box *b);\n")
    code = "box *box_grow(box *b) { return b ? b : calloc(1, sizeof *b); }\n"
    project.write("box.c", f'#include <stdlib.h>\n#include "box.h"\n{STRUCT}{code}')
    assert verdict(project, "b->count == 1 && b->count == 2").status == "unknown"


def test_a_clause_may_not_read_a_global(project):
    write(project, "size_t most = 9; void lower(void) { most = 0; }")
    assert verdict(project, "b->count * 0 <= most").status == "unknown"


def test_a_visible_struct_is_trusted_only_where_it_has_to_be(project):
    declared = "int box_init(box *b); void box_free(box *b); void box_append(box *b);"
    project.write("box.h", f"#include <stddef.h>\ntypedef struct box box;\n{STRUCT}{declared}\n")
    code = """#include <stdlib.h>
#include "box.h"
int box_init(box *b)
{
    if (!(b->items = malloc(4 * sizeof(int))))
        return -1;
    b->count = 0, b->capacity = 4;
    return 0;
}
void box_free(box *b) { free(b->items); }
void box_append(box *b) { if (b->count < b->capacity) b->items[b->count++] = 1; }
"""
    project.write("box.c", code)
    assert [each.function for each in verdict(project).given] == ["", "box_init", "box_free"]
    project.write("box.c", code.replace("b->count < b->capacity", "b->count <= b->capacity"))
    assert verdict(project).reason == "box_append was not shown to keep it"


def test_a_writer_that_another_build_compiles_leaves_it_unknown(project):
    write(project, "#ifdef BOX_EXTRA\nvoid spoil(box *b) { b->count = 9; }\n#else\nint plain;\n#endif")
    assert not verdict(project).is_fact
