from bot.c.source import Source
from bot.facts.fact import Fact
from bot.facts.restating import restatable

CODE = """#include <assert.h>
static int calls;
static int next(void) { return ++calls; }
static int is_small(int n) { return n < 9; }
void f(int n)
{
    assert(n++ < 9);
    assert(next() > 0);
    assert(is_small(n));
    assert(n < 10);
}
"""


def test_an_assert_with_side_effects_gets_no_comment(tmp_path):
    (tmp_path / "f.c").write_text(CODE)
    predicates = ["n++ < 9", "next() > 0", "is_small(n)", "n < 10"]
    facts = [Fact("x", predicate, line, origin="assert") for line, predicate in enumerate(predicates, 7)]
    assert restatable(Source(tmp_path, "f.c"), facts) == facts[2:]
