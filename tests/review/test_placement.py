BASE = """\
static const int table[4] = {1, 2, 3, 4};
int pick(unsigned at)
{
    if (at > 3) {
        return -1;
    }
#ifdef TRACING
    trace(1);
    trace(2);
    trace(3);
    trace(4);
#endif
    return table[at];
}
"""


def test_a_bug_is_placed_in_the_diff_when_uncompiled_lines_follow_a_deletion(review):
    change = BASE.replace("at > 3) {", "at > 4)").replace("-1;\n    }\n", "-1;\n")
    (comment,) = review({"pick.c": BASE}, {"pick.c": change}).comments
    assert (comment.note.fails, comment.last) == (True, 4)
