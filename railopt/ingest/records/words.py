"""The words of an export for its events, and for whether a time was measured."""

from collections.abc import Mapping

import polars as pl

from railopt.errors import InputError
from railopt.files.table import folded


def _by_word(words: Mapping[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, spellings in words.items() for word in spellings.split()}


EVENTS = _by_word(
    {
        "arrival": "a ka ar arr arrival arrive arrives arrived aankomst an ank ankunft ankomst arrivée "
        "arrivee arrivo llegada",
        "departure": "v kv dep departure depart departs departed vertrek ab abf abfahrt avgång avgang "
        "afgang départ partenza salida",
        "pass": "pass passes passed passing passage through doorkomst durchfahrt transito",
    }
)

# "Scheduled" is not here: on a departure board it is a forecast, and in GTFS-Realtime any ordinary call.
STATUSES = _by_word(
    {
        "measured": "measured actual real realised realized observed recorded reported confirmed departed "
        "arrived passed completed complete done ran ok normal late delayed early ist gemessen verspätet "
        "abgefahren angekommen gerealiseerd gemeten vertraagd vertrokken réel reel réalisé",
        "punctual": "ontime punctual righttime rt pünktlich puenktlich optijd àlheure alheure inorario "
        "puntual",
        "forecast": "forecast forecasted estimated estimate est predicted prediction expected projected "
        "interpolated extrapolated imputed prognose geschätzt geschaetzt verwacht geschat estimé estimée",
        "unmeasured": "unmeasured notmeasured noreport nodata missing missingdata unknown unbekannt onbekend",
        "cancelled": "cancelled canceled cancel canc cancellation skipped ausfall ausgefallen fälltaus "
        "entfällt opgeheven vervallen geannuleerd supprimé annulé soppresso cancellato cancelado inställd "
        "innstilt aflyst",
    }
)


def statuses_of(words: pl.Series) -> pl.Series:
    """The meaning in `STATUSES` of each word, and null for an unknown one."""
    return _meanings(words.cast(pl.String), STATUSES)


def _meanings(words: pl.Series, known: Mapping[str, str]) -> pl.Series:
    distinct = words.drop_nulls().unique()
    meanings = pl.Series([known.get(folded(word)) for word in distinct], dtype=pl.String)
    return words.replace_strict(distinct, meanings, default=None, return_dtype=pl.String)


class EventReader:
    """Reads the event words of one file. The letters D and P take their meaning from the others in it."""

    def __init__(self, name: str, configured: Mapping[str, str]) -> None:
        self._name = name
        self._configured = {folded(word): kind for word, kind in configured.items()}
        self._seen: set[str] = set()

    def read(self, words: pl.Series) -> pl.Series:
        """Return arrival, departure, pass or ignore, and null for an unknown word."""
        self._seen.update(map(folded, words.drop_nulls().unique()))
        return _meanings(words, EVENTS | self._letters() | self._configured)

    def _letters(self) -> dict[str, str]:
        known = EVENTS | self._configured
        if any(known.get(word) == "departure" for word in self._seen):
            return {"d": "pass", "p": "pass"}  # Dutch has A, V and D; English has A, D and P.
        if "p" in self._seen and "d" not in self._seen and "p" not in known:
            raise InputError(
                f"{self._name}: the event 'P' may be a pass or a departure. "
                'Set events = { P = "pass" } or { P = "departure" } for this source.'
            )
        return {"d": "departure", "p": "pass"}
