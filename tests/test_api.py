import re
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest

import railopt
from railopt.cli import main

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(scope="module")
def project(example_night):
    folder = example_night.folder
    with chdir(folder):
        assert main(["init", "."]) == 0
        assert main(["export", "--format", "network", "--out", "network"]) == 0
    return folder


@pytest.mark.parametrize(
    "example", blocks("python.md", "python"), ids=lambda code: code.split("(")[0].split(".")[-1]
)
def test_the_examples_of_the_manual_hold(project, example):
    assert "assert " in example
    with chdir(project):
        exec(example, {})


def test_the_examples_report_says_that_its_delays_are_synthetic(project):
    page = (project / "warehouse/reports/run-1.html").read_text(encoding="utf-8")

    assert "with synthetic delays" in page[page.index("<header>") : page.index("</header>")]


def test_the_manual_names_the_whole_public_interface():
    manual = (DOCS / "python.md").read_text(encoding="utf-8")

    assert [
        name for name in railopt.__all__ if f"`{name}" not in manual or not callable(getattr(railopt, name))
    ] == []


@pytest.mark.filterwarnings("ignore:The reference is tighter")
def test_the_rules_of_the_manual_apply_to_the_example(project):
    config = project / "rules.toml"
    config.write_text((project / "railopt.toml").read_text() + blocks("configuration.md", "toml")[0])

    network = railopt.fit_corridor(config, "haarlem-maastricht").network

    assert {"connection", "turnaround"} < set(network.processes.kind)
    assert set(network.events.station[network.events.weight > 0]) == {"Asd", "Ut", "Mt"}


def test_the_interface_and_the_quick_commands_leave_prefect_alone(project, tmp_path):
    script = f"""
import contextlib, sys
from railopt import *
from railopt.cli import main
with contextlib.suppress(SystemExit):
    main(["--help"])
assert main(["solve", {str(project / "network")!r}, "--cycles", "20", "--out", {str(tmp_path)!r}]) == 0
sys.exit("prefect" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_wrong_arguments_are_input_errors(project):
    network = railopt.load_network(project / "network")
    disturbances = railopt.draw_disturbances(network, cycles=5)

    with pytest.raises(railopt.InputError, match="Did you mean 'haarlem-maastricht'"):
        railopt.fit_corridor(project / "railopt.toml", "haarlem-mastricht")
    with pytest.raises(railopt.InputError, match="only forward, reverse"):
        railopt.fit_corridor(project / "railopt.toml", "haarlem-maastricht", "south")
    with pytest.raises(railopt.InputError, match="one finite time"):
        railopt.evaluate_timetable(network, disturbances, np.zeros(3))
    with pytest.raises(railopt.InputError, match="disturbances"):
        railopt.evaluate_timetable(network, disturbances[:, :-1])
