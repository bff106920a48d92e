"""Pieces of railML files."""

from tests.ingest.timetables.feeds import timetable_at

# A synthetic file. 1 March 2024 is a Friday.
FRAME = """<?xml version="1.0" encoding="UTF-8"?>
<railml version="2.4" xmlns="https://www.railml.org/schemas/2018">
<infrastructure><operationControlPoints>
  <ocp id="a" name="Aarau"><designator register="X" entry="AA"/></ocp>
  <ocp id="b" code="BU" name="Bülach"/><ocp id="c" code="CH"/><ocp id="d" code="DI"/>
</operationControlPoints></infrastructure>
<timetable>
  <timetablePeriods><timetablePeriod id="year" startDate="2024-03-01" endDate="2024-03-07">
    <holidays><holiday holidayDate="2024-03-05"/></holidays>
  </timetablePeriod></timetablePeriods>
  <operatingPeriods>{periods}</operatingPeriods>
  <categories><category id="ic" code="IC"/><category id="road" code="SEV"/>
    <category id="empty" deadrun="true"/></categories>
  <trainParts>{parts}</trainParts><trains>{trains}</trains>{more}
</timetable></railml>"""


def point(ocp, times="", kind="stop", inner=""):
    return f'<ocpTT ocpRef="{ocp}" ocpType="{kind}"><times scope="scheduled" {times}/>{inner}</ocpTT>'


def part(key, *points, period=None, attributes='categoryRef="ic"'):
    ref = f'<operatingPeriodRef ref="{period}"/>' if period else ""
    return f'<trainPart id="{key}" {attributes}>{ref}<ocpsTT>{"".join(points)}</ocpsTT></trainPart>'


def leg(key, start, departure, end, arrival, **others):
    return part(
        key, point(start, f'departure="{departure}:00"'), point(end, f'arrival="{arrival}:00"'), **others
    )


def train(number, *sections, kind="operational"):
    """The sections are written last first, so that only their numbers give the order."""
    sequences = [
        f'<trainPartSequence sequence="{place}">'
        + "".join(f'<trainPartRef ref="{key}"/>' for key in section.split())
        + "</trainPartSequence>"
        for place, section in enumerate(sections, start=1)
    ]
    return (
        f'<train id="{kind}{number}" type="{kind}" trainNumber="{number}">{"".join(sequences[::-1])}</train>'
    )


def mask(key, bits):
    return f'<operatingPeriod id="{key}" bitMask="{bits}"/>'


def document(parts, trains="", periods="", more=""):
    return FRAME.format(parts=parts, trains=trains, periods=periods, more=more)


ONE_TRAIN = document(leg("p", "a", "08:00", "b", "08:10"))


def read(folder, text):
    path = folder / "plan.xml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return timetable_at(path)
