import re
from dataclasses import fields
from pathlib import Path

import pytest

from bot import cli, config
from bot.c.source import Build
from bot.config import Config, ConfigError
from bot.settings import Limits

WRITTEN = '# réglages\nk = 7\nbudget = 2.5\nexclude = [\n  "tests/",\n]\n'


def parse(text):
    return config.parse(text.encode())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "latin-1"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending(encoding, ending):
    assert config.parse(WRITTEN.replace("\n", ending).encode(encoding)) == Config(k=7, budget=2.5, exclude=("tests/",))


def test_build_settings():
    written = 'include = ["./inc/"]\ndefine = ["A", "B=x y"]\nstandard = "c89"\nbits = 32\nassert_macros = ["CHECK"]'
    assert parse(written).build == Build(("inc",), ("A", "B=x y"), "c89", 32, ("CHECK",))


@pytest.mark.parametrize(
    ("text", "line", "said"),
    [
        ("k = 5\nbudgte = 3", 2, "Did you mean budget?"),
        ('\n\nbase_url = "https://example.invalid"', 3, "base_url is not a setting"),
        ("# k = 1\n[factbot]\nk = 5", 2, "factbot is not a setting"),
        ("\nk = ", 2, "not valid TOML"),
        ("k =\xa05", 1, r"'k =\xa05' is not valid TOML"),
        ("k = 1\nk = 2\n\n", 2, "not valid TOML"),
        ('# k = 0\nk = "5"', 2, "whole number"),
        ("k = true", 1, "not true"),
        ("k = 0", 1, "1 or more"),
        ("k = " + "9" * 5000, 1, "not valid TOML"),
        ("budget = nan", 1, "seconds"),
        ("budget = inf", 1, "seconds"),
        ("bits = 32.0", 1, "one of 32, 64"),
        ('paths = "src"', 1, "a list"),
        ('fail_on = [\n  "fact",\n  "bugs",\n]', 3, "one of 'assertion'"),
        ('include = [\n  "inc",  # not "/etc"\n  "/etc",\n]', 3, "from the root"),
        ('include = ["a/../.."]', 1, "inside the repository"),
        ('include = [".git"]', 1, "inside the repository"),
        ('include = ["=/usr"]', 1, "from the root"),
        ('include = ["https://example.invalid/x"]', 1, "from the root"),
        ('define = ["-fplugin=x"]', 1, "NAME=VALUE"),
        ('define = ["A=1\\n#include <x>"]', 1, "NAME=VALUE"),
        ('standard = "c99 -B."', 1, "a C standard"),
        ('assert_macros = ["a b"]', 1, "name of a macro"),
        ('generate_into = "./.github/workflows"', 1, "outside .github"),
        ('exclude = ["*a*a*a*a*a*b"]', 1, "at most 4 wildcards"),
        ('exclude = ["../x"]', 1, "inside the repository"),
        ("k = " + "[" * 30_000, 1, ""),
        ("#" * 70_000, 1, "too large"),
        ("k = 5\0", 1, "not a text file"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_reported_with_its_line(text, line, said):
    with pytest.raises(ConfigError, match=rf"^\.github/factbot\.toml:{line}: .*{re.escape(said)}"):
        parse(text)


def test_which_files_are_skipped():
    chosen = parse('paths = ["src/", "./main.c"]\nexclude = ["*_test.c", "!keep_test.c"]')
    paths = ["src/a/b.c", "main.c", "src/keep_test.c", "src/a_test.c", "tools/x.c", "src/third_party/z.c"]
    assert list(map(chosen.skips, paths)) == [None, None, None, "excluded", "excluded", "vendored"]
    assert [parse('vendored = ["libs/"]').skips(path) for path in ("libs/z.c", "vendor/z.c")] == ["vendored", None]


def test_the_operators_limits_win_and_say_so():
    asked, limits = parse("k = 99\nbudget = 5\nmax_comments = 500"), Limits(k=8, total_budget=100)
    assert asked.within(limits) == Config(k=8, budget=5, total_budget=100, max_comments=30)
    assert [sentence.split()[0] for sentence in asked.excesses(limits)] == ["k", "max_comments"]


def test_loading_from_disk(project, tmp_path):
    assert config.load(project.root) == Config()
    path = project.write(config.CONFIG_PATH, "k = 9")
    assert config.load(project.root).k == 9
    path.rename(tmp_path / "elsewhere")
    path.symlink_to(tmp_path / "elsewhere")
    with pytest.raises(ConfigError, match="leads out of the repository"):
        config.load(project.root)


def test_the_file_that_init_writes_shows_every_setting_and_changes_none():
    text = Path(cli.__file__).with_name("factbot.toml").read_text()
    settings = re.findall(r"(?m)^# ((\w+) = .*)$", text)
    assert parse(text) == Config()
    assert sorted(name for _, name in settings) == sorted(field.name for field in fields(Config))
    shown = parse("\n".join(line for line, _ in settings))
    assert all(field.default in ((), None, getattr(shown, field.name)) for field in fields(Config))
