from boge_tools.bench.harness.machine import processor_ticks, stolen_share


def test_stolen_time_is_a_share_of_the_time_that_was_wanted():
    assert stolen_share("cpu  10 0 10 10 0 0 0 10 0 0", "cpu  60 5 25 900 7 1 4 35 40 0") == 0.25


def test_nothing_is_stolen_where_there_is_no_account_or_no_time_has_passed():
    ticks = processor_ticks()
    assert stolen_share(ticks, ticks) == stolen_share("", "") == 0
