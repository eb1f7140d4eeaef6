from benchmarks.pairs.judging import judge


def test_no_pair_that_a_run_tells_apart_is_proved_the_same():
    judged = judge(range(16), seconds=20)
    assert [each.versions for each in judged if each.differs and each.is_proved] == []
    assert any(each.differs for each in judged) and any(each.is_proved for each in judged)
