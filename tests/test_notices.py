from railopt.notices import Notice, PlacedNotice, folded


def test_repeated_notices_are_counted_and_a_rare_one_is_not_lost_among_them():
    common = [PlacedNotice(Notice("drift", "It drifts."), f"line {number}") for number in range(7)]
    rare = PlacedNotice(Notice("stale", "The records are old."))

    *shown, rest = folded([*common, rare])

    assert shown == [*common[:4], rare]
    assert rest == PlacedNotice(Notice("drift", "3 more of the kind drift are in latest_notices."))
