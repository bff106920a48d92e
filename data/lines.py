"""The reconstructed timetable of the corridor Haarlem-Maastricht/Heerlen. See README.md for its sources."""

from dataclasses import dataclass, field
from itertools import accumulate, pairwise

STATIONS = {
    "Hlm": ("Haarlem", 52.39, 4.64),
    "Ass": ("Amsterdam Sloterdijk", 52.39, 4.84),
    "Asd": ("Amsterdam Centraal", 52.38, 4.90),
    "Asdm": ("Amsterdam Muiderpoort", 52.36, 4.93),
    "Asa": ("Amsterdam Amstel", 52.35, 4.92),
    "Dvd": ("Duivendrecht", 52.32, 4.94),
    "Asb": ("Amsterdam Bijlmer", 52.31, 4.95),
    "Ac": ("Abcoude", 52.28, 4.98),
    "Bkl": ("Breukelen", 52.17, 4.99),
    "Mas": ("Maarssen", 52.14, 5.03),
    "Ut": ("Utrecht Centraal", 52.09, 5.11),
    "Utln": ("Utrecht Lunetten", 52.07, 5.14),
    "Htn": ("Houten", 52.03, 5.17),
    "Cl": ("Culemborg", 51.95, 5.23),
    "Gdm": ("Geldermalsen", 51.88, 5.27),
    "Zbm": ("Zaltbommel", 51.81, 5.26),
    "Ht": ("'s-Hertogenbosch", 51.69, 5.29),
    "Vg": ("Vught", 51.66, 5.29),
    "Btl": ("Boxtel", 51.58, 5.32),
    "Bet": ("Best", 51.51, 5.39),
    "Ehs": ("Eindhoven Strijp-S", 51.45, 5.46),
    "Ehv": ("Eindhoven", 51.44, 5.48),
    "Gp": ("Geldrop", 51.42, 5.55),
    "Hze": ("Heeze", 51.38, 5.57),
    "Wt": ("Weert", 51.25, 5.70),
    "Rm": ("Roermond", 51.19, 5.99),
    "Ec": ("Echt", 51.10, 5.88),
    "Srn": ("Susteren", 51.06, 5.86),
    "Std": ("Sittard", 51.00, 5.86),
    "Lut": ("Geleen-Lutterade", 50.98, 5.82),
    "Bk": ("Beek-Elsloo", 50.95, 5.79),
    "Bde": ("Bunde", 50.90, 5.74),
    "Mt": ("Maastricht", 50.85, 5.71),
    "Gln": ("Geleen Oost", 50.97, 5.84),
    "Sbk": ("Spaubeek", 50.94, 5.85),
    "Sn": ("Schinnen", 50.94, 5.87),
    "Nh": ("Nuth", 50.92, 5.89),
    "Hb": ("Hoensbroek", 50.91, 5.93),
    "Hrl": ("Heerlen", 50.89, 5.97),
}
FIRST_DEPARTURE_S = 5 * 3600
LAST_DEPARTURE_S = 22 * 3600  # left out
USUAL_DWELL_MINUTES = 1


@dataclass(frozen=True)
class Stop:
    station: str
    arrival_s: int
    departure_s: int


@dataclass(frozen=True)
class Line:
    """A line as it runs southbound: `route` alternates stations and running minutes."""

    number: int
    kind: str
    minute: int
    route: str
    dwell_minutes: dict[str, int] = field(default_factory=dict)
    interval_s: int = 1800

    def stops(self, southbound: bool) -> list[Stop]:
        """The stops of the day's first train. Northbound mirrors southbound around the full hour."""
        stations, run_minutes = self.route.split()[::2], self.route.split()[1::2]
        stops = [Stop(stations[0], self.minute * 60, self.minute * 60)]
        for station, minutes in zip(stations[1:], run_minutes, strict=True):
            arrival_s = stops[-1].departure_s + int(minutes) * 60
            dwell = 0 if station == stations[-1] else self.dwell_minutes.get(station, USUAL_DWELL_MINUTES)
            stops.append(Stop(station, arrival_s, arrival_s + dwell * 60))
        if not southbound:
            stops = [Stop(stop.station, -stop.departure_s, -stop.arrival_s) for stop in reversed(stops)]
        shift_s = FIRST_DEPARTURE_S - stops[0].departure_s // self.interval_s * self.interval_s
        return [Stop(stop.station, stop.arrival_s + shift_s, stop.departure_s + shift_s) for stop in stops]


# The paper's Table 1 gives 7.92% of each minimum running time of lines 800 and 900, and its section 7.1
# the same share as their supplement. Their planned times between main stations follow, in whole minutes.
_TO_SITTARD = "Hlm 9 Ass 5 Asd 8 Asa 3 Dvd 17 Ut 28 Ht 18 Ehv 17 Wt 14 Rm 15 Std"
_MAIN_DWELLS = {"Asd": 2, "Ut": 3, "Ht": 2, "Ehv": 2, "Std": 2}

LINES = (
    Line(800, "intercity", 8, f"{_TO_SITTARD} 15 Mt", _MAIN_DWELLS, interval_s=3600),
    Line(900, "intercity", 38, f"{_TO_SITTARD} 18 Hrl", _MAIN_DWELLS, interval_s=3600),
    Line(3000, "intercity", 14, "Asd 8 Asa 3 Dvd 17 Ut"),
    Line(3500, "intercity", 18, "Dvd 22 Ut 28 Ht 18 Ehv", {"Ut": 2}),
    Line(4800, "stopping", 14, "Hlm 10 Ass 6 Asd"),
    Line(7300, "stopping", 18, "Asd 4 Asdm 3 Asa 3 Dvd 2 Asb 4 Ac 7 Bkl 4 Mas 7 Ut", {"Ac": 8}),
    Line(
        6000,
        "stopping",
        16,
        "Ut 4 Utln 3 Htn 8 Cl 6 Gdm 6 Zbm 9 Ht 4 Vg 6 Btl 6 Bet 5 Ehs 3 Ehv",
        {"Gdm": 8, "Ht": 10},
    ),
    Line(6400, "stopping", 22, "Ehv 6 Gp 4 Hze 11 Wt"),
    Line(6800, "stopping", 25, "Rm 8 Ec 3 Srn 5 Std 4 Lut 3 Bk 5 Bde 5 Mt"),
    Line(6900, "stopping", 17, "Std 4 Gln 3 Sbk 2 Sn 3 Nh 3 Hb 4 Hrl"),
)

# Time spent waiting for another train, either way, by line and stations (in alphabetical order).
# Line 3500 trails the stopping train to Utrecht, for which the paper gives it 1 + 4 minutes more.
EXTRA_RUNNING_S = {(3500, "Dvd", "Ut"): 300}
OVERTAKINGS = {(7300, "Ac"), (6000, "Gdm"), (6000, "Ht")}


def passing_shares(origin: str, destination: str) -> list[tuple[str, float]]:
    """The stations after `origin` up to `destination`, each with the share of the run done on reaching it."""
    for line in LINES:
        for southbound in (True, False):
            stops = line.stops(southbound)
            stations = [stop.station for stop in stops]
            if line.kind == "stopping" and origin in stations and destination in stations:
                stops = stops[stations.index(origin) : stations.index(destination) + 1]
                run_s = list(
                    accumulate(after.arrival_s - before.departure_s for before, after in pairwise(stops))
                )
                if run_s:
                    return [
                        (stop.station, done_s / run_s[-1])
                        for stop, done_s in zip(stops[1:], run_s, strict=True)
                    ]
    return [(destination, 1.0)]
