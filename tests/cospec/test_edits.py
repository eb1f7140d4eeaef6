import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bot.cospec.edits import Edit, difference, edited, line_map

texts = st.lists(st.sampled_from(["a", "b", "}", ""]), min_size=1, max_size=8).map("\n".join)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(texts, texts)
def test_a_difference_replaces_a_line_and_gives_the_new_text(old, new):
    edit = difference(old, new)
    assert 1 <= edit.line <= edit.end_line <= old.count("\n") + 1
    assert edited(old, [edit]) == new


def test_a_difference_spans_only_what_changed():
    assert difference("a\nb\nc\nd\n", "a\nB\nc\nd\n") == Edit(2, 2, ("B",))
    assert difference("a\nb\nc\n", "a\nnew\nb\nc\n") == Edit(2, 2, ("new", "b"))


def test_the_same_edit_twice_applies_once_and_overlapping_ones_are_refused():
    assert edited("a\nb\nc", [Edit(2, 2, ("x", "y"))] * 2) == "a\nx\ny\nc"
    with pytest.raises(ValueError, match="two edits"):
        edited("a\nb\nc", [Edit(1, 2, ()), Edit(2, 3, ())])


def test_lines_follow_their_code_through_an_edit():
    old = "int f(int d) {\n  int q = 9 / d;\n  return q;\n}\n"
    new = "int f(int d) {\n  if (!d) {\n    return 0;\n  }\n  int q = 10 / d;\n  return q;\n}\n"
    assert list(map(line_map(old, new), (1, 2, 3, 4))) == [1, 5, 6, 7]
