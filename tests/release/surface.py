"""Lists what programs can build on in the railopt that is imported, one fact to a line.

To record a release, install it elsewhere and run `python -P tests/release/surface.py > VERSION.txt` with it.
The lists of earlier releases are never written again.
"""

import argparse
import inspect
import io
import json
import re
import tempfile
import warnings
from contextlib import chdir, redirect_stdout, suppress
from importlib.resources import files
from operator import attrgetter
from pathlib import Path
from unittest import mock

import railopt
from railopt.cli import COMMANDS, main
from railopt.config.file import Config

# A part of the example, whose records are synthetic.
CONFIGURATION = """
records = [{ path = "records.csv.gz" }]
timetables = [{ path = "gtfs" }]
corridors = [{ name = "short", stations = ["Hlm", "Ass", "Asd"], cycles = 20, history_length_days = 10 }]
job = { workers = 1 }
"""
# As docs/python.md gave them in 0.1.0.
ATTRIBUTES = {
    "network": """period_s events.id events.train events.line events.station events.kind events.time_s
        events.weight events.max_shift_s processes.id processes.kind processes.min_s processes.max_s
        processes.mean_disturbance_s""",
    "fit": "network draw",
    "solution": """times_s step_s reference_mean_delay_s optimized_mean_delay_s objective_s lower_bound_s
        optimality_gap solve_s""",
    "evaluation": "mean_delay_s punctuality punctuality_5min planned_travel_s realised_travel_s",
    "allocation": """gain gain_low gain_high optimized.supplements_s optimized.delays_s optimized.mean_delay_s
        proportional.supplements_s proportional.delays_s proportional.mean_delay_s""",
}


def surface(folder):
    """Runs small nights in the empty `folder`. A fact `X requires Y` is a demand; all others are offers."""
    with chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        _output("init", ".")
        Path("railopt.toml").write_text(CONFIGURATION)
        for _ in range(2):  # One query compares two runs.
            _output("run", "--no-prefect")
        _output("export", "--format", "network", "--out", "out/network")
        schema = Config.model_json_schema()
        return sorted({*_commands(), *_keys("config", schema, schema), *_warehouse(), *_files(), *_python()})


def _output(*words):
    with redirect_stdout(io.StringIO()) as out:
        assert main(words) == 0, words
    return out.getvalue()


def _parser_of(command):
    parse = mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit)
    with parse as called, suppress(SystemExit):
        main([command])
    return called.call_args.args[0]._subparsers._group_actions[0].choices[command]


def _commands():
    for command in COMMANDS:
        parser = _parser_of(command)
        yield f"command {command}"
        positionals = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            for name in action.option_strings or [f"argument {positionals.index(action) + 1}"]:
                takes = {0: "nothing", "+": "values", "*": "values"}.get(action.nargs, "a value")
                yield f"command {command} {name} takes {takes}"
                yield from (f"command {command} {name} takes {choice}" for choice in action.choices or ())
                if isinstance(action, argparse._AppendAction):
                    yield f"command {command} {name} may be repeated"
                if action.required:
                    yield f"command {command} requires {name}"


def _keys(key, node, schema):
    yield key
    if "$ref" in node:
        node = schema["$defs"][node["$ref"].rpartition("/")[2]]
    if "type" in node:
        yield f"{key} takes {node['type']}"
    yield from (f"{key} takes {value!r}" for value in node.get("enum", ()))
    yield from (f"{key} requires {name}" for name in node.get("required", ()))
    for alternative in node.get("anyOf", ()):
        yield from _keys(key, alternative, schema)
    for name, child in node.get("properties", {}).items():
        yield from _keys(f"{key}.{name}", child, schema)
    for part, suffix in [("items", "[]"), ("additionalProperties", ".*"), ("propertyNames", ".KEY")]:
        if isinstance(node.get(part), dict):
            yield from _keys(key + suffix, node[part], schema)


def _warehouse():
    with railopt.open_warehouse("warehouse") as warehouse:
        columns = warehouse.sql(
            "SELECT table_name, column_name, data_type FROM information_schema.columns"
        ).fetchall()
    yield from (f"warehouse {table}.{column} {kind}" for table, column, kind in columns)
    for path in Path("warehouse").rglob("*.*"):
        if path.parts[1] in ("railopt.duckdb", "parquet", "reports"):
            yield f"file {path}"
    for name in re.findall(r"^([\w-]+) ", _output("sql"), re.MULTILINE)[1:]:
        header = _output("sql", name, "--format", "csv").splitlines()[0]
        yield from (f"query {name} gives {column}" for column in header.split(","))
        text = (files("railopt.sql") / "queries" / f"{name}.sql").read_text(encoding="utf-8")
        yield from (f"query {name} takes {parameter}" for parameter in re.findall(r"\$(\w+)", text))


def _files():
    _output("export", "--out", "out/export.csv")
    for command, *options in [["solve"], ["tradeoff", "--scales", "1"], ["sensitivity"]]:
        _output(command, "out/network", "--cycles", "5", "--out", f"out/{command}", *options)
    for key in json.loads(Path("out/solve/summary.json").read_text(encoding="utf-8")):
        yield f"file solve/summary.json has {key}"
    for path in Path("out").rglob("*.csv"):
        header = path.read_text(encoding="utf-8-sig").splitlines()[0]
        name = re.sub(r"^network/.*/", "network/", str(path.relative_to("out")))
        yield from (f"file {name} has {column}" for column in header.split(","))


def _python():
    for name in railopt.__all__:
        offered = getattr(railopt, name)
        if isinstance(offered, type):
            yield from (f"python {name} is a {base.__name__}" for base in offered.__mro__)
        else:
            yield from _signature(name, offered)
    fit = railopt.fit_corridor("railopt.toml", "short")
    yield from _signature("fit.draw", fit.draw)
    disturbances_s = fit.draw(cycles=20, seed=1)
    results = {
        "network": railopt.load_network("out/network"),
        "fit": fit,
        "solution": railopt.optimize_timetable(fit.network, disturbances_s),
        "evaluation": railopt.evaluate_timetable(fit.network, disturbances_s),
        "allocation": railopt.allocate_supplement([60, 60], 60, realisations=100),
    }
    for kind, result in results.items():
        for attribute in ATTRIBUTES[kind].split():
            with suppress(AttributeError):
                attrgetter(attribute)(result)
                yield f"python {kind} has {attribute}"


def _signature(name, function):
    yield f"python {name}"
    for position, parameter in enumerate(inspect.signature(function).parameters.values(), start=1):
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield f"python {name} takes {parameter.name} by name"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"python {name} takes {parameter.name} as argument {position}"
        if parameter.default is parameter.empty:
            yield f"python {name} requires {parameter.name}"
        else:
            yield f"python {name} defaults {parameter.name} to {parameter.default!r}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(*surface(scratch), sep="\n")
