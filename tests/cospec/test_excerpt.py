from pathlib import Path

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


def test_the_model_sees_the_deleted_lines_and_the_struct_behind_a_typedef():
    root = Path(__file__).parents[1] / "data" / "model" / "opaque_struct"
    code = Code.of(Source(root, "map.c"), Source(root, "base_map.c"))
    shown = excerpt(code, [code.function("map_clear")], {13})
    assert "struct map_t { int count; int cells[8]; };" in shown.listing
    assert "-    for (int i = 0; i < 8; i++) m->cells[i] = -1;" in shown.diff.split("\n")
    assert "typedef struct map_t Map;" in dict(shown.headers)["map.h"]


def test_types_come_whole_macros_as_compiled_and_other_files_unless_hidden(project):
    members = "".join(f"    int member{n};\n" for n in range(60))
    header = (
        "#ifdef _WIN32\n#define LIMIT 11\ntypedef long unit;\n#else\n#define LIMIT 22\ntypedef short unit;\n#endif\n"
    )
    header += f"struct deep {{\n{members}}};\nstruct inner {{ struct deep deep; unit u; }};\n"
    header += "typedef struct { struct inner inner; } box;\nint helper(int);\n"
    header += "\n/*\n  Weighs a box.\n*/\n\nint weigh(box *b);\n"
    project.write("box.h", header)
    body = "".join(f"    x ^= {n};\n" for n in range(60))
    project.write("helper.c", f"int helper(int x)\n{{\n{body}    return x;\n}}\n")
    project.write("box.c", '#include "box.h"\nint weigh(box *b)\n{\n    return helper(LIMIT) + !b;\n}\n')
    project.write("tests/test_box.c", "int main(void)\n{\n    return weigh(0) != 5;\n}\n")
    project.write("private/user.c", "int user(void) { return weigh(0); }\n")
    code = Code.of(Source(project.root, "box.c"), hidden=lambda path: path.startswith("private/"))
    shown = excerpt(code, code.outline.functions)
    header, others = dict(shown.headers)["box.h"], dict(shown.others)
    assert all(each in header for each in ("LIMIT 22", "typedef short", "member59;", "Weighs a box."))
    assert "LIMIT 11" not in header and "typedef long" not in header
    assert others.keys() == {"helper.c", "tests/test_box.c"}
    assert others["helper.c"] == project.read("helper.c").strip() and "weigh(0) != 5" in others["tests/test_box.c"]
