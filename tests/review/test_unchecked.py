"""Red means that the author broke something."""

import pytest

SETTINGS = ".github/factbot.toml"
FIRMWARE = "int blink(void) { return PORT->pins + 1; }\n"


@pytest.mark.parametrize(("settings", "status"), [("", 0), ('fail_on = ["unchecked"]', 1)])
def test_a_file_that_never_compiled_is_a_warning_and_the_check_is_neutral(review, settings, status):
    result = review({"led.c": FIRMWARE, SETTINGS: settings}, {"led.c": "\n" + FIRMWARE.replace("1", "2")})
    report = result.report
    assert (report.exit_status, report.is_neutral) == (status, not status)
    assert report.headline == "Nothing that changed could be checked"
    assert "with or without this change" in result.summary
    assert [(change.function, change.status) for change in report.outcome.changes] == [("blink", "unknown")]


def test_a_file_that_the_change_breaks_is_an_error(review):
    report = review({"led.c": "int blink(void) { return 1; }\n"}, {"led.c": FIRMWARE}).report
    assert (report.exit_status, report.is_neutral, report.outcome.unchecked) == (2, False, ())


def test_removing_a_header_that_is_still_included_is_an_error(review):
    files = {"a.c": '#include "limit.h"\nint one(void) { return 1; }\n', "limit.h": "#define LIMIT 3\n"}
    report = review(files, {"limit.h": None}).report
    assert report.exit_status == 2
    assert "limit.h" in "".join(report.errors)


def test_a_new_file_that_needs_a_library_which_is_not_installed_passes(review):
    text = "#include <widgetkit/window.h>\nint area(wk_window *window) { return window->width; }\n"
    result = review({"README": ""}, {"gui.c": text})
    assert (result.report.exit_status, result.report.is_neutral) == (0, True)
    assert "widgetkit/window.h" in result.summary
