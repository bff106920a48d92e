from railopt.cli import main


def test_trips_prints_both_allocations_for_each_trip(capfd):
    options = "--total-s 200 --weights 1 0 --running-times-s 300 900 --names A-B B-C --realisations 2000"
    assert main(["trips", "60", "30", *options.split()]) == 0
    rows = {
        line.split()[0]: line.split()[1:7:2] for line in capfd.readouterr().out.splitlines() if "-" in line
    }
    assert rows["A-B"] == ["60.0", "50.0", "200.0"]
    assert rows["B-C"] == ["30.0", "150.0", "0.0"]


def test_trips_wants_a_name_for_each_trip(capsys):
    assert main(["trips", "60", "30", "--names", "A-B"]) == 2
    assert "2 trips need 2 names, not 1" in capsys.readouterr().err
