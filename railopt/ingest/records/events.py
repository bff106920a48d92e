"""Tables with a row per event: which words mean an arrival, a departure or a pass."""

from collections.abc import Mapping

import polars as pl

from railopt.errors import InputError
from railopt.files.table import folded

_WORDS = {
    "arrival": "a ka ar arr arrival arrive arrives arrived aankomst an ank ankunft ankomst arrivée arrivee "
    "arrivo llegada",
    "departure": "v kv dep departure depart departs departed vertrek ab abf abfahrt avgång avgang afgang "
    "départ partenza salida",
    "pass": "pass passes passed passing passage through doorkomst durchfahrt transito",
}
_KINDS = {word: kind for kind, words in _WORDS.items() for word in words.split()}


class EventReader:
    """Reads the event words of one file. The letters D and P take their meaning from the others in it."""

    def __init__(self, name: str, configured: Mapping[str, str]) -> None:
        self._name = name
        self._configured = {folded(word): kind for word, kind in configured.items()}
        self._seen: set[str] = set()

    def read(self, words: pl.Series) -> pl.Series:
        """Return arrival, departure, pass or ignore, and null for an unknown word."""
        distinct = {word: folded(word) for word in words.drop_nulls().unique()}
        self._seen.update(distinct.values())
        kinds = _KINDS | self._letters() | self._configured
        meanings = {word: kinds.get(key) for word, key in distinct.items()}
        return words.replace_strict(meanings, default=None, return_dtype=pl.String)

    def _letters(self) -> dict[str, str]:
        known = _KINDS | self._configured
        if any(known.get(word) == "departure" for word in self._seen):
            return {"d": "pass", "p": "pass"}  # Dutch has A, V and D; English has A, D and P.
        if "p" in self._seen and "d" not in self._seen and "p" not in known:
            raise InputError(
                f"{self._name}: the event 'P' may be a pass or a departure. "
                'Set events = { P = "pass" } or { P = "departure" } for this source.'
            )
        return {"d": "departure", "p": "pass"}
