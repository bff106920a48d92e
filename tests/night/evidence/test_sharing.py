"""What the stages of a night share must not let one of them reach into another."""

from dataclasses import is_dataclass
from importlib import import_module
from pkgutil import iter_modules

from railopt.night import advice, evidence
from railopt.night.problem import memory

MODULES = [
    import_module(f"{package.__name__}.{each.name}")
    for package in (evidence, advice)
    for each in iter_modules(package.__path__)
]


def test_no_two_samples_are_drawn_from_one_random_stream():
    """Else a timetable could be judged on the luck that it was optimised for."""
    streams = [
        value for module in MODULES for name, value in vars(module).items() if name.endswith("_STREAM")
    ]

    assert len(set(streams)) == len(streams) > 1


def test_evidence_cannot_be_changed_once_it_is_made():
    """All options share it, and figures that were derived from it are kept."""
    records = {each for module in (*MODULES, memory) for each in vars(module).values() if is_dataclass(each)}

    assert records and [each for each in records if not each.__dataclass_params__.frozen] == []
