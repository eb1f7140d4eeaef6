"""What had to be guessed or left out in order to read a file is said, and only where it matters."""

from bot import pipeline
from bot.c.source import Source
from bot.facts.fact import Fact
from bot.facts.writing import add_facts
from bot.verify.engine import verify
from bot.verify.request import Options, Request

LIBRARY = """\
#include <assert.h>
#include <widgetkit.h>
#include "limit.h"

int capped(int n)
{
    int r = n > LIMIT ? LIMIT : n;
    assert(r <= 100);
    return r;
}

int low(int n)
{
    int r = n & 7;
    assert(r < 8);
    return r;
}

int opened(void)
{
    wk_handle h = wk_open(WK_READ);
    //FACT[k=all]: The handle is open.
    //  check: h.id >= 0
    return h.id;
}
#if 0
int gone(void) { return 1; }
#endif
"""


def source(project, text=LIBRARY):
    project.write("small/limit.h", "#define LIMIT 10\n")
    project.write("large/limit.h", "#define LIMIT 20\n")
    project.write("lib.c", text)
    return Source(project.root, "lib.c")


def test_a_fact_lists_the_guess_that_it_rests_on_and_is_proved_again(project, tmp_path):
    result = verify(Request(source(project)), Options(cache=tmp_path))
    capped, low = result.assertions
    (guess,) = capped.given
    assert (capped.status, low.status, guess.kind) == ("conditional", "verified", "configuration")
    assert "limit.h" in guess.predicate and guess.setting.startswith("include = ")
    cached = verify(Request(source(project)), Options(cache=tmp_path))
    assert cached.cached and (cached.assertions, cached.assumptions) == (result.assertions, result.assumptions)
    assert (cached.unchecked, cached.defect_search) == (result.unchecked, result.defect_search)

    committed = add_facts(LIBRARY, [Fact.of(capped, "It is small.")])
    (file,) = pipeline.verify([Request(source(project, committed))], Options()).files
    assert [each.state for each in file.standings] == ["holds", "unknown"]  # the second is in code that was not read


def test_code_that_was_not_read_is_named_and_rules_nothing_out(project):
    lines = {text: number for number, text in enumerate(LIBRARY.splitlines(), 1)}
    changed = frozenset([lines["    return h.id;"], lines["int gone(void) { return 1; }"]])
    result = verify(Request(source(project), changed_lines=changed), Options())
    assert [(each.function, each.why.cause) for each in result.unchecked] == [
        ("opened", "unreadable"),
        ("", "not-compiled"),
    ]
    assert "opened" not in (*result.functions, *result.skipped)
    assert (result.defect_search.ruled_out, result.defect_search.why.cause) == (False, "left-out")


def test_a_file_that_is_wholly_compiled_out_is_not_taken_for_checked(project):
    project.write("off.c", "#if 0\nint gone(void) { return 1; }\n#endif\n")
    (unchecked,) = verify(Request(Source(project.root, "off.c")), Options()).unchecked
    assert unchecked.why.cause == "not-compiled" and unchecked.line <= 2 <= unchecked.end_line
