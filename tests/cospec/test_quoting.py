import pytest

from bot.c.source import Source
from bot.cospec.quoting import Quotation, comments_on, found_in, quoted


@pytest.mark.parametrize(
    ("quote", "found"),
    [
        ("never returns null", "never returns `NULL`."),
        ("it NEVER  returns", "It never returns"),
        ("ever returns NULL", ""),
        ("It returns NULL", ""),
        ("never returns", ""),
        ("", ""),
    ],
)
def test_a_quotation_is_the_authors_words_or_nothing(quote, found):
    assert found_in(quote, "Add f. It never\nreturns `NULL`.") == found


def test_a_functions_comments_are_those_above_it_and_its_prototype(project):
    project.write(
        "a.h", "int e(void); /* Of e alone. */\nint f(void);\n/** Gives one,\n * and no more. */\nint g(void);\n"
    )
    project.write(
        "a.c",
        "// Is quick.\n//FACT[k=all]: It is ours.\n//  check: RESULT == 1\nint g(void) { return 1; }\nint f(void);\n",
    )
    comments = comments_on(["f", "g"], Source(project.root, "a.c"), ["a.c", "a.h"])
    assert {name: " ".join(text.split()) for name, text in comments.items()} == {
        "g": "Is quick. Gives one, and no more."
    }
    assert quoted("gives one,\n * and no more", "", comments) == Quotation("Gives one, and no more.", "g")
