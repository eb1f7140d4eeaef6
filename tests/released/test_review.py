def test_the_released_checking_still_proves_a_change(project):
    from bot.github.checking import Checking
    from bot.github.diff import Diff
    from bot.github.export import exported
    from bot.github.repository import Repository
    from bot.github.selection import select

    from bot.config import Config
    from bot.github.context import Means
    from bot.verify.request import Options

    text = "#include <assert.h>\nint main(void) {\n    int n = 1;\n    assert(n == %d);\n    return 0;\n}\n"
    base, head = project.commit({"a.c": text % 1}), project.commit({"a.c": text % 2})
    diff, config, options = Diff(Repository(project.root), base, head), Config(), Options()
    with exported(diff, None, None) as folders:
        checking = Checking(diff, "", folders, config, means=Means(options=options), options=options)
        outcome, _ = checking.run(select(diff, folders, config), propose=False)
    assert [verdict.status for verdict in outcome.files[0].result.assertions] == ["falsified"]
