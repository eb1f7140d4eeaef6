from bot.c.load import load
from bot.c.source import Insertion, Source
from bot.verify import native
from bot.verify.native.runs import Input

SPIN = "static int spin(int x) { while (x >= 0) { x = x | 1; } return 1; }"


def test_predicates_that_use_up_the_time_do_not_hide_a_quick_one_after_them(project, tmp_path):
    project.write("a.c", "int main(void)\n{\n    int n = 1;\n    return n - 1;\n}\n")
    endless = [Insertion(f"spin:{number}", 4, "spin(n)", helpers=SPIN) for number in range(20)]
    program = load(Source(project.root, "a.c"), [*endless, Insertion("quick", 4, "n == 1")])
    run = native.build(program, tmp_path, seconds=120, root=project.root).run(Input(), seconds=3)
    assert "quick" in {program.claims[claim].key for claim in run.reached.keys() - set(run.failed)}
    assert run.exit_status == 0
