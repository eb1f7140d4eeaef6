import pytest

from bot.c.syntax.written import Written


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ('#ifdef __cplusplus\nextern "C"\n{\n#endif\nint f(void) { return 1; }\n}\nint g(void) {}', "f g"),
        ("API(int) f(void) {}\nvoid g(void) NOTHROW {}\nvoid h(void) SECTION(1) {}", "f g h"),
        ("int (f)(void) {}\nint (*g(int a))(void) {}\nh(a, b) int a; char *b; {}", "f g h"),
        ('typedef struct ALIGNED(4) { int a; } t;\nint a[] = {1};\nint f(void) { char *s = "}"; /* } */ }', "f"),
        ("#if A\nint f(int a) {\n#else\nint f(void) {\n#endif\n}\nint g(void) {}", "f g"),
        ("#if A\nint f(void) {}\n#else\nint g(void) {}\n#endif\n#if 0\nint h(void) { don't\n#endif", "f g"),
        ("void f(void) {\n#if A\n#if B\nif (b) {\n#else\n{\n#endif\n}\n#else\nx();\n#endif\n}\nvoid g(void) {}", "f g"),
        ("#define BEGIN {\\\n {\nint f(void) {}\nint g(void) { if (1) {", "f g"),
    ],
)
def test_functions_are_found_as_they_are_written(code, names):
    assert [name for name, _ in Written(code).functions()] == names.split()


def test_an_item_introduces_its_types_tags_and_enumerators():
    code = "typedef struct node { enum { RED, BLACK = F(1, 2) } c; } node_t, *link;\ntypedef int (*fn)(int a);\nint n;"
    assert [set(item.introduces) for item in Written(code).items] == [
        {"node", "RED", "BLACK", "node_t", "link"},
        {"fn"},
        {"n"},
    ]


def test_the_name_after_a_struct_without_a_tag_is_declared():
    items = Written("typedef struct { int a; } box;\nstatic struct { int a; } one = {1};\nenum { A };").items
    assert [set(item.introduces) for item in items] == [{"box"}, {"one"}, {"A"}]


def test_a_branch_knows_what_must_hold_and_fail_to_reach_it():
    file = Written("#ifndef A\n#if B /* b */ > \\\n 1\nx\n#elif C\n// y\n#else\nz\n#endif\n#endif\n")
    branch = file.branch_at(file.offset_of(8))
    assert [(each.earlier, each.test) for each in branch.chain()] == [((), "!defined(A)"), (("B   >  1", "C"), None)]
    assert (list(file.lines_in(branch)), file.code_lines) == ([8], {4, 8})
