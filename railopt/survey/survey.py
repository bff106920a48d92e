"""Survey a path. The result is a railopt.toml, whose comments say what the source holds."""

from dataclasses import dataclass
from pathlib import Path

from railopt.config.file import Aliases, load_config
from railopt.config.record_source import RecordSource
from railopt.config.timetable_source import TimetableSource
from railopt.errors import InputError
from railopt.ingest.networks.assumptions import Assumptions
from railopt.ingest.networks.read import network_format, read_network
from railopt.ingest.realtime.polls import holds_polls
from railopt.ingest.records.read import holds_records, read_records
from railopt.ingest.timetables.read import read_timetable, timetable_format
from railopt.night.day.division import station_labels
from railopt.night.day.sources import Sources
from railopt.notices import Notice
from railopt.survey.corridors import corridor_blocks
from railopt.survey.describe import network_facts, record_facts, timetable_facts
from railopt.survey.polls import feed_near, lone_poll_blocks
from railopt.survey.toml_blocks import block, facts
from railopt.survey.unknown_table import block_to_complete, describe_table


@dataclass(frozen=True)
class Survey:
    blocks: list[str]
    notices: tuple[Notice, ...] = ()

    @property
    def text(self) -> str:
        return "\n\n".join(self.blocks)


def survey(path: Path, assumptions: Assumptions) -> Survey:
    """`path` is a source of any kind, or a configuration whose sources are to be surveyed."""
    if path.name == "network.toml":
        path = path.parent
    if file_format := network_format(path):
        return _of_network(path, file_format, assumptions)
    if path.suffix.lower() == ".toml":
        return _of_configuration(path)
    if holds_polls(path.absolute()):
        feed = feed_near(path.absolute())
        if feed is None:
            return Survey(lone_poll_blocks(path))
        return _of_sources((RecordSource(path=path),), (TimetableSource(path=feed),), Aliases())
    if timetable_format(path):
        return _of_sources((), (TimetableSource(path=path),), Aliases())
    if holds_records(path):
        return _of_sources((RecordSource(path=path),), (), Aliases())
    return _of_unknown_table(path)


def _of_unknown_table(path: Path) -> Survey:
    """Survey the table as the proposed `columns` read it. If they do not, leave a block to complete."""
    heading, source = describe_table(path)
    try:
        found = _of_sources((source,), (), Aliases())
    except InputError as error:
        return Survey([heading, block_to_complete(source, error)])
    return Survey([heading, *found.blocks], found.notices)


def _of_network(path: Path, file_format: str, assumptions: Assumptions) -> Survey:
    network, notices = read_network(path, assumptions)
    defaults = _corridor_keys(Assumptions())
    assumed = {key: value for key, value in _corridor_keys(assumptions).items() if value != defaults[key]}
    keys = {"name": path.resolve().name or "network", "network": path, **assumed}
    return Survey(
        [facts(network_facts(path, file_format, network)), block("corridors", keys)], tuple(notices)
    )


def _corridor_keys(assumptions: Assumptions) -> dict[str, float | None]:
    return {
        "period_s": assumptions.period_s and round(assumptions.period_s),
        "time_unit_s": assumptions.time_unit_s,
        "assumed_supplement": assumptions.supplement,
        "assumed_disturbance": assumptions.disturbance,
        "max_shift_s": assumptions.max_shift_s,
    }


def _of_configuration(path: Path) -> Survey:
    config = load_config(path)
    if not (config.records or config.timetables):
        raise InputError(f"{path}: has no [[records]] or [[timetables]]. Name a network's own folder.")
    return _of_sources(config.records, config.timetables, config.aliases)


def _of_sources(
    record_sources: tuple[RecordSource, ...], timetable_sources: tuple[TimetableSource, ...], aliases: Aliases
) -> Survey:
    timetables = [read_timetable(source) for source in timetable_sources]
    notices = [notice for timetable in timetables for notice in timetable.notices]
    blocks = []
    for source, timetable in zip(timetable_sources, timetables, strict=True):
        labels = station_labels(timetable.station_names)
        blocks += [facts(timetable_facts(timetable, labels)), block("timetables", _keys(source))]
    sources = Sources(timetables)
    if record_sources:
        records = read_records(*record_sources, timetables=timetable_sources)
        labels = station_labels(records.station_names)
        blocks += [
            facts(record_facts(records, labels)),
            *(block("records", _keys(each)) for each in record_sources),
        ]
        notices += records.notices
        sources = Sources.in_memory(records.rows, records.station_names, timetables)
    blocks += corridor_blocks(sources, aliases)
    return Survey(blocks, tuple(notices))


def _keys(source: RecordSource | TimetableSource) -> dict[str, object]:
    return source.model_dump(exclude_defaults=True)
