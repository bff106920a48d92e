import subprocess
import sys

import pytest

from railopt.cli import main
from tests.job.site import Site


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def run(site, *options):
    return main(["run", str(site.config), "--no-prefect", *options])


def test_with_no_configuration_the_example_runs_and_says_so(example_night):
    folder, out, err = example_night.folder, example_night.out, example_night.err

    assert err.startswith("Using the embedded example")
    assert "stale" not in err
    header, _rule, forward, reverse, *_, warehouse, report = out.splitlines()
    assert header.split()[:3] == ["corridor", "direction", "advice"]
    assert len(header) <= 80
    assert "For comparison, the aim (least_delay)" in out
    assert out.count("recommended, gain") == out.count(": adopt ") == 2
    assert forward.split()[:2] == ["haarlem-maastricht", "forward"]
    assert reverse.split()[:2] == ["haarlem-maastricht", "reverse"]
    assert warehouse == f"Warehouse: {folder}/warehouse/railopt.duckdb (run 1)"
    assert report == f"Report:    {folder}/warehouse/reports/run-1.html"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"records"', '"recrods"', "recrods"),
        ("C00S02", "C00S2", "Did you mean 'C00S02'"),
        ("cycles", "cylces", "Did you mean 'cycles'"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(site, capfd, old, new, message):
    site.edit(old, new)
    assert run(site) == 2

    out, err = capfd.readouterr()
    [line] = err.splitlines()
    assert line.startswith("error: ")
    assert message in line
    assert out == ""


def test_an_infeasible_network_names_the_conflict_with_status_2(site, capfd):
    site.make_infeasible()
    assert run(site) == 2

    forward, reverse = capfd.readouterr().err.splitlines()
    assert forward.startswith("error: corridor-00 forward: ")
    assert reverse.startswith("error: corridor-00 reverse: ")
    assert "budget" in forward


def test_only_the_workers_import_the_solver_and_nobody_prefect():
    script = "import sys, railopt.cli.run; print(sorted({'mip', 'numba', 'prefect'} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_a_date_in_another_spelling_is_refused(site, capsys):
    with pytest.raises(SystemExit, match="2"):
        run(site, "--as-of", "01/02/2025")
    assert "write YYYY-MM-DD" in capsys.readouterr().err
