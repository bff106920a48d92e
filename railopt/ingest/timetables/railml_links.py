"""The LINKS of a railML file: its commercial trains, its rosterings and its connections."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, product
from typing import NamedTuple
from xml.etree.ElementTree import Element

import polars as pl

from railopt.ingest.schema import LINKS
from railopt.ingest.timetables.railml_parts import TrainPart
from railopt.ingest.timetables.railml_trains import JoinedTrain, onward_parts, sections_of
from railopt.ingest.timetables.railml_xml import ById, attribute, duration_s, in_sequence, inside, is_true
from railopt.notices import Notice


class _PartLink(NamedTuple):
    """A part of None is any train."""

    kind: str
    from_part: str | None
    to_part: str | None
    from_ocp: str
    to_ocp: str
    min_s: float | None


class _Duty(NamedTuple):
    """A train part in a rostering, with the time that its vehicle needs before and after."""

    part: str
    before_s: float
    after_s: float


def read_links(
    name: str,
    trains: Sequence[JoinedTrain],
    parts: Mapping[str, TrainPart],
    by_tag: Mapping[str, ById],
    stations: Mapping[str, str],
    notices: list[Notice],
) -> pl.DataFrame:
    holding: dict[str | None, list[JoinedTrain]] = defaultdict(list)
    for train in trains:
        for part in train.parts:
            holding[part].append(train)
    onward = onward_parts(parts, by_tag["train"])
    vehicles = [("through", *pair, None) for pair in onward] + [
        ("turnaround", before.part, after.part, before.after_s + after.before_s or None)
        for rostering in by_tag["rostering"].values()
        for before, after in _successive_duties(rostering, parts)
        if (before.part, after.part) not in onward
    ]
    found = [
        _PartLink(kind, before, after, parts[before].visits[-1].ocp, parts[after].visits[0].ocp, min_s)
        for kind, before, after, min_s in vehicles
        if holding[before] and holding[after] and parts[before].visits and parts[after].visits
    ]
    dropped = 0
    for links in _connections(parts, by_tag["train"], stations):
        links = [
            it for it in links if all(part is None or holding[part] for part in (it.from_part, it.to_part))
        ]
        found += links
        dropped += not links
    if dropped:
        message = (
            f"{name}: connections with a train that is not read, or not there, are left out: {dropped:,}."
        )
        notices.append(Notice("unlinked_transfers", message, "note"))
    rows = [row for link in found for row in _between_trains(link, holding, stations)]
    return pl.DataFrame(rows, LINKS, orient="row").unique().sort(LINKS.names())


def _between_trains(
    link: _PartLink, holding: Mapping[str | None, list[JoinedTrain]], stations: Mapping[str, str]
) -> Iterator[tuple[object, ...]]:
    is_one_vehicle = link.kind in ("through", "turnaround")
    arriving: Sequence[JoinedTrain | None] = holding[link.from_part] if link.from_part else [None]
    leaving: Sequence[JoinedTrain | None] = holding[link.to_part] if link.to_part else [None]
    for before, after in product(arriving, leaving):
        places: list[str | None] = [stations.get(ocp, ocp) for ocp in (link.from_ocp, link.to_ocp)]
        if before and after:
            if link.to_part in before.parts or link.from_part in after.parts:
                continue
            if before.dates and after.dates and before.dates.isdisjoint(after.dates) and not is_one_vehicle:
                continue
            if is_one_vehicle and (before.parts[-1], after.parts[0]) == (link.from_part, link.to_part):
                places = [None, None]
        yield link.kind, before and before.name, after and after.name, None, None, *places, link.min_s


def _successive_duties(rostering: Element, parts: Mapping[str, TrainPart]) -> Iterator[tuple[_Duty, _Duty]]:
    """Within each block, and from a block to the one that the circulation gives it on the same day."""
    with inside(rostering):
        runs = {it.get("id"): it.get("trainPartRef", "") for it in rostering.iter("blockPart")}
        runs = {key: part for key, part in runs.items() if part in parts and parts[part].visits}
        blocks = {block.get("id"): list(_duties(block, rostering, runs)) for block in rostering.iter("block")}
    following = defaultdict(set)
    for circulation in rostering.iter("circulation"):
        following[circulation.get("blockRef")].add(circulation.get("nextBlockRef"))
    for key, duties in blocks.items():
        yield from pairwise(duties)
        reached, waiting = {key}, set(following[key]) if duties else set()
        while waiting:
            reached.add(later := waiting.pop())
            if not blocks.get(later):
                waiting |= following[later] - reached
                continue
            ends_s, starts_s = (
                parts[duties[-1].part].visits[-1].time_s,
                parts[blocks[later][0].part].visits[0].time_s,
            )
            if ends_s is not None and starts_s is not None and ends_s <= starts_s:
                yield duties[-1], blocks[later][0]


def _duties(block: Element, rostering: Element, runs: Mapping[str | None, str]) -> Iterator[_Duty]:
    for sequence in in_sequence(block.findall("blockPartSequence")):
        needs_s = [
            attribute(sequence, f"{side.lower()}ProcessingTime", duration_s)
            if f"{side.lower()}ProcessingTime" in sequence.attrib
            else attribute(rostering, f"default{side}ProcessingTime", duration_s)
            for side in ("Pre", "Post")
        ]
        for ref in sequence.iter("blockPartRef"):
            if part := runs.get(ref.get("ref")):
                yield _Duty(part, needs_s[0] or 0, needs_s[1] or 0)


def _connections(
    parts: Mapping[str, TrainPart], trains: ById, stations: Mapping[str, str]
) -> Iterator[list[_PartLink]]:
    """The links of each connection. One that does not say who waits holds both ways, as a minimum."""

    def calls_at(key: str, ocp: str, where: slice) -> bool:
        visits = parts[key].visits[where] if key in parts else []
        return stations.get(ocp, ocp) in {stations.get(visit.ocp, visit.ocp) for visit in visits}

    for key, part in parts.items():
        for here, connection in part.connections:
            operation = connection.get("connOperation", "").lower()
            if is_true(connection, "nonConnection") or operation in ("join", "split"):
                continue
            with inside(Element("trainPart", id=key)):
                min_s = attribute(connection, "minConnTime", duration_s)
            there = connection.get("ocpRef") or here
            waits = operation in ("iswaitingfor", "isexpectedby") and not is_true(connection, "notGuaranteed")
            kind = "timed" if waits else "turnaround" if operation == "turnaround" else "minimum"
            links = []
            for other in _partners(connection, parts, trains):
                own_kind = kind if other else "minimum"
                if operation != "iswaitingfor" and (not other or calls_at(other, there, slice(-1))):
                    links.append(_PartLink(own_kind, key, other, here, there, min_s))
                if operation != "isexpectedby" and (not other or calls_at(other, there, slice(1, None))):
                    links.append(_PartLink(own_kind, other, key, there, here, min_s))
            yield links


def _partners(connection: Element, parts: Mapping[str, TrainPart], trains: ById) -> Sequence[str | None]:
    if part := connection.get("trainPartRef"):
        return [part]
    if (train := trains.get(connection.get("trainRef", ""))) is not None:
        return [part for section in sections_of(train, parts) for part in section]
    is_elsewhere = connection.get("trainRef") or connection.find("externalReference") is not None
    return [] if is_elsewhere else [None]
