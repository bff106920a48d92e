"""A program written against a release keeps working. Each VERSION.txt was listed by that release itself."""

from pathlib import Path

import pytest

from tests.release.surface import surface

releases = pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("*.txt")), ids=lambda path: path.stem
)


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return set(surface(tmp_path_factory.mktemp("surface")))


@releases
def test_nothing_that_a_release_offered_has_gone(release, today):
    offered = {fact for fact in release.read_text().splitlines() if " requires " not in fact}
    assert sorted(offered - today) == []


@releases
def test_nothing_that_a_release_offered_demands_more(release, today):
    released = set(release.read_text().splitlines())
    demands = [fact for fact in today - released if " requires " in fact]
    assert sorted(fact for fact in demands if fact.partition(" requires ")[0] in released) == []
