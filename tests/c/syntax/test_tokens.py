from bot.c.syntax.tokens import arguments, comments, spell, token_stream, tokens


def test_comments_are_not_found_in_literals_nor_literals_in_comments():
    found = comments('char *s = "/* no */", c = \'"\'; /* "yes\n */ // it\'s\n')
    assert [(each.line, each.column, each.end_line) for each in found] == [(1, 32, 2), (2, 5, 2)]


def test_a_continuation_joins_tokens_and_extends_a_comment():
    source = "in\\\nt a; // gone \\\nint b;\nint c;"
    found = tokens(source)
    assert [(token.text, token.line) for token in found if token.kind == "name"] == [
        ("int", 1),
        ("a", 2),
        ("int", 4),
        ("c", 4),
    ]
    assert source[found[0].start : found[0].end] == "in\\\nt"


def test_trigraphs_count_only_when_asked():
    source = "// what??/\nint a;"
    assert token_stream(source) == ["int", "a", ";"]
    assert token_stream(source, trigraphs=True) == []


def test_the_stream_shows_where_a_directive_ends():
    assert token_stream("#define A /*\n*/ 1\nA") == ["#", "define", "A", "1", "\n", "A"]
    assert token_stream("#define A\n1\nA") != token_stream("#define A 1\nA")


def test_arguments_split_at_the_outer_commas_only():
    run = tokens("f(a[1, 2], g(b,  c) /* , */ + 1e+3)")
    parts, closer = arguments(run, 1)
    assert ([spell(part) for part in parts], closer) == (["a[1, 2]", "g(b, c) + 1e+3"], len(run) - 1)
    assert arguments(tokens("(a]"), 0) is None
