"""Small synthetic networks, as files."""

NATIVE = {
    "network.toml": "period_s = 1800\n",
    "events.csv": """\
event_id,train,line,station,kind,time_s,weight,max_shift_s
a,T1,IC,NA,departure,0,0,0
b,T1,IC,Zürich,arrival,600,1,120
c,T1,IC,Zürich,departure,660,0,120
d,T1,IC,Chur,arrival,1920,2.5,120
""",
    "processes.csv": """\
process_id,kind,from_event,to_event,cycle_offset,min_s,max_s,mean_disturbance_s,budget
in,entry,,a,0,0,,30,
ab,run,a,b,0,540,,40.5,T1|all
bc,dwell,b,c,0,30,120,0,T1
cd,run,c,d,0,1140,,60,T1
da,turnaround,d,a,2,600,,0,
""",
}

# Line 1 crosses the end of the period. Line 2 has a supplement of its own, and follows it from stop 1.
TIMPASSLIB = {
    "Config.csv": "# config_key; value\nptn_name; test\nperiod_length; 60\n",
    "Events.csv": """\
# event_id; type; stop_id; line_id; line_direction; line_freq_repetition
1; "departure"; 1; 1; >; 1
2; "arrival"; 2; 1; >; 1
3; "departure"; 2; 1; >; 1
4; "arrival"; 3; 1; >; 1
5; "departure"; 1; 2; <; 1
6; "arrival"; 2; 2; <; 1
""",
    "Activities.csv": """\
# activity_index; type; from_event; to_event; lower_bound; upper_bound
1; "drive"; 1; 2; 22; 22
2; "wait"; 2; 3; 1; 5
3; "drive"; 3; 4; 11; 11
4; "drive"; 5; 6; 10; 15
5; "headway"; 1; 5; 3; 56
6; "change"; 6; 3; 2; 61
7; "change"; 6; 3; 2; 12
8; "turnaround"; 4; 1; 8; 67
9; "sync"; 1; 5; 4; 4
""",
    "Timetable.csv": "1; 48\n2; 10\n3; 12\n4; 23\n5; 52\n6; 4\n",
}


def write_folder(folder, files, **changes):
    """`changes` go by a file's name without its ending: the whole text, None, or an (old, new) pair."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        change = changes.pop(name.partition(".")[0], text)
        if isinstance(change, tuple):
            assert change[0] in text
            change = text.replace(*change)
        if change is not None:
            (folder / name).write_text(change, encoding="utf-8")
    assert not changes
    return folder


def assert_same_network(found, expected):
    assert found.period_s == expected.period_s
    for part in ("events", "processes"):
        for column, values in vars(getattr(expected, part)).items():
            assert getattr(getattr(found, part), column).tolist() == values.tolist(), column
    assert budgets_of(found) == budgets_of(expected)


def budgets_of(network):
    totals_s = network.budget_totals_s()
    return {
        budget.name: (budget.processes.tolist(), round(total_s, 6))
        for budget, total_s in zip(network.budgets, totals_s, strict=True)
    }
