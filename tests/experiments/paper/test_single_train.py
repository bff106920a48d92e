import pytest

from railopt.experiments.paper import published
from railopt.experiments.paper.single_train import equal_trips, line_supplements_s


@pytest.mark.parametrize(("case", "gain"), published.GAINS.items())
def test_gains_are_the_papers(case, gain):
    assert equal_trips(*case).gain == pytest.approx(gain, abs=0.003)


@pytest.mark.parametrize(("case", "distance"), published.WEIGHTED_AVERAGE_DISTANCES.items())
def test_the_supplement_lies_where_the_paper_has_it(case, distance):
    result = equal_trips(*case)
    assert result.optimized.weighted_average_distance == pytest.approx(distance, abs=0.005)
    assert result.proportional.weighted_average_distance == pytest.approx(0.5)


@pytest.mark.parametrize("line", published.LINES)
def test_the_per_line_columns_of_table_1(line):
    quoted_s = {
        trip.destination: 60 * trip.per_line[line] for trip in published.TRIPS if line in trip.per_line
    }
    assert line_supplements_s(line) == pytest.approx(quoted_s, abs=0.06 * 60)
