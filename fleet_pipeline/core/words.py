"""Names compared as people mean them, whatever the letter case, spacing and accents."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache

# Signs that carry meaning, and would otherwise be lost with the punctuation.
_SIGNS = str.maketrans({"°": " deg ", "º": " deg ", "˚": " deg ", "℃": " deg c ", "%": " pct "})


@lru_cache(maxsize=10_000)
def words(text: str) -> tuple[str, ...]:
    """The runs of letters and of digits, in lower case: "WTG-01 Süd" gives wtg, 01, sud."""
    plain = unicodedata.normalize("NFKD", text.translate(_SIGNS)).casefold()
    plain = "".join(char for char in plain if not unicodedata.combining(char))
    return tuple(re.findall(r"[0-9]+|[^\W0-9_]+", plain))


def squash(text: str) -> str:
    """The letters and digits alone: "Wind speed (m/s)" gives "windspeedms"."""
    return "".join(words(text))


def did_you_mean(text: str, known: Iterable[str]) -> str:
    """The end of a message on an unknown name: it offers the nearest known one, if there is any."""
    nearest = get_close_matches(text, list(known), 1, 0)
    return f'; did you mean "{nearest[0]}"?' if nearest else ""


def quoted(text: object, longest: int = 60) -> str:
    """A user's text for a message: short, on one line, and with no control characters."""
    shown = str(text)
    shown = shown if len(shown) <= longest else shown[: longest - 1] + "…"
    return '"' + "".join(char if char.isprintable() else " " for char in shown) + '"'
