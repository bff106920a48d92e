import polars as pl
import pytest

from railopt.cli import main
from railopt.export.network import write_network
from tests.experiments.two_trains import two_trains

CORRIDOR = '[[corridors]]\nname = "{}"\nnetwork = "network"\ncycles = 50\nstep_s = 0\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    network = two_trains()
    write_network(network, network.events.time_s, tmp_path / "network")
    (tmp_path / "railopt.toml").write_text(CORRIDOR.format("north") + "sensitivity = true\ntradeoff = true\n")
    (tmp_path / "two.toml").write_text(CORRIDOR.format("north") + CORRIDOR.format("south"))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_tradeoff_of_a_network_takes_the_options_of_solve(folder, capfd):
    options = "--cycles 50 --step-s 60 --scales 1.2 0 --out out"
    assert main(["tradeoff", "network", *options.split()]) == 0
    # Each train may have 216 s, of which whole minutes leave 180 s.
    assert pl.read_csv(folder / "out" / "tradeoff.csv")["supplement_s"].to_list() == [0, 360]
    assert "360.0 s" in capfd.readouterr().out


def test_sensitivity_on_given_disturbances_warns_that_they_are_not_fresh(folder, capfd):
    (folder / "given.csv").write_text("cycle,process_id,disturbance_s\n0,out B,120\n1,out B,120\n")
    assert main(["sensitivity", "network", "--disturbances", "given.csv", "--out", "out"]) == 0
    assert "which the optimiser saw" in capfd.readouterr().err
    samples = pl.read_csv(folder / "out" / "sensitivity_samples.csv")
    assert samples["reference_mean_delay_s"].to_list() == pytest.approx([2 * 120 / 6] * 10)
    assert samples["proportional_mean_delay_s"].to_list() == pytest.approx([60 / 6] * 10)
    assert samples["gain"].to_list() == pytest.approx([1] * 10)


def test_the_commands_give_the_figures_that_the_job_stores(folder, capfd):
    assert main(["run", "--no-prefect"]) == 0
    assert main(["tradeoff", "--out", "out"]) == 0
    assert main(["sensitivity", "two.toml", "--corridor", "south", "--out", "out"]) == 0
    for name in ("tradeoff", "sensitivity_samples", "sensitivity_distributions"):
        written = pl.read_csv(folder / "out" / f"{name}.csv")
        stored = pl.read_parquet(folder / "warehouse" / "parquet" / "latest" / f"{name}.parquet")
        for column in written.columns:
            assert sorted(stored[column]) == pytest.approx(sorted(written[column]))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("tradeoff nowhere", "no such network folder or configuration"),
        ("tradeoff two.toml", "choose one with --corridor: north, south"),
        ("sensitivity two.toml --corridor nort", "Did you mean 'north'"),
        ("sensitivity network --corridor north", "--corridor goes with a configuration"),
        ("sensitivity railopt.toml --cycles 9", "--cycles: for a network folder only"),
        ("tradeoff network --scales -1", "0 or more"),
        ("tradeoff network --out two.toml", "two.toml is not a folder"),
    ],
)
def test_a_mistake_gets_one_message(command, message, capfd):
    assert main(command.split()) == 2
    output, errors = capfd.readouterr()
    assert message in errors
    assert output == ""
