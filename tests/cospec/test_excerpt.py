from bot.c.source import Source
from bot.cospec.code import Code
from bot.cospec.excerpt import BATCH_CHARACTERS, batches, excerpt

HEADER = """
    #define SLOTS 8
    #define UNRELATED 3
    typedef int slot_t;
    struct ring { slot_t slots[SLOTS]; int head; };
    struct other { int secret_sauce; };
"""
CHANGED = """
static int pushes;
static int untouched_global;

static int wrap(int at)
{
    return at % SLOTS;
}

/* The ring must not be null. */
void push(struct ring *ring, int value)
{
    ring->slots[ring->head] = value;
    ring->head = wrap(ring->head + 1);
    pushes++;
}

void fill(struct ring *ring)
{
    push(ring, 7);
}
"""


def with_filler(project, count):
    filler = "".join(f"int filler{n}(int x)\n{{\n    return x / {n + 1};\n}}\n" for n in range(count))
    project.write("ring.h", HEADER)
    project.write("ring.c", f'#include "ring.h"\n{filler}{CHANGED}')
    return Code.of(Source(project.root, "ring.c"))


def around_the_change(code):
    changed = {code.lines.index("    pushes++;") + 1}
    return excerpt(code, code.functions_on(changed), changed)


def test_the_model_sees_the_change_with_what_it_uses_and_who_calls_it(project):
    shown = around_the_change(with_filler(project, 3))
    assert shown.functions == shown.open_functions == ("push",)
    for needed in ("must not be null", "static int pushes;", "return at % SLOTS;", "push(ring, 7);"):
        assert needed in shown.listing
    assert "filler" not in shown.listing and "untouched_global" not in shown.listing
    ((path, header),) = shown.headers
    assert path == "ring.h"
    assert "struct ring" in header and "typedef int slot_t" in header and "#define SLOTS" in header
    assert "secret_sauce" not in header and "UNRELATED" not in header


def test_a_long_file_costs_no_more_for_one_change_and_is_batched_for_all(project):
    small, large = with_filler(project, 3), with_filler(project, 800)
    assert around_the_change(large).listing.count("\n") == around_the_change(small).listing.count("\n")
    groups = batches(large, large.outline.functions)
    assert [function for group in groups for function in group] == list(large.outline.functions)
    assert len(groups) == len(large.text) // BATCH_CHARACTERS + 1
