import re
from functools import partial

from railopt.cli import main
from railopt.experiments.paper.convergence import study_convergence


def row(output, label):
    """The computed and the published figure in each cell of the first row with this label."""
    line = next(line for line in output.splitlines() if line.startswith(label))
    return [tuple(map(float, pair)) for pair in re.findall(r"([\d.]+)%? \(([\d.]+)%?\)", line)]


def test_paper_prints_results_beside_the_published_ones_and_draws_the_figures(tmp_path, capfd, monkeypatch):
    monkeypatch.setattr("railopt.experiments.paper.figures.FIGURE_6_TRIPS", (2, 3, 5))
    monkeypatch.setattr("railopt.cli.paper.study_convergence", partial(study_convergence, (10, 100), 3))
    assert main(["paper", "--out", str(tmp_path / "out")]) == 0
    output = capfd.readouterr().out

    assert re.findall(r"^(Section[s ]+[\d.]*\d|Table \d)", output, re.MULTILINE) == [
        *("Sections 3", "Section 4", "Section 7.2"),
        *("Table 1", "Table 2", "Table 3", "Table 4"),
    ]
    reference, optimized, gain = row(output, "mean delay, minutes")
    assert [reference[1], optimized[1], gain[1]] == [1.38, 0.95, 31.4]
    assert optimized[0] < reference[0]
    # Heerlen is further than Maastricht, and the exact half hour leaves that supplement nowhere else to go.
    assert row(output, "Std-Hrl")[-1] == (0.22, 0.22)

    page = (tmp_path / "out" / "figures.html").read_text(encoding="utf-8")
    assert re.findall(r"<h2>(\w+ \d)", page) == ["Figure 4", "Figure 5", "Figure 6", "Figure 7", "Section 4"]
    assert not re.search(r"<script[^>]*\ssrc=", page)


def test_paper_refuses_a_file_as_its_folder_before_any_work(tmp_path, capsys):
    (tmp_path / "out").touch()
    assert main(["paper", "--out", str(tmp_path / "out")]) == 2
    assert capsys.readouterr().out == ""
