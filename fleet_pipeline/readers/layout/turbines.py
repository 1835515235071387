"""Which turbine a cell, a header or a file's name means."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from itertools import groupby, pairwise

from fleet_pipeline.core.words import squash, words
from fleet_pipeline.readers.layout.vocabulary import KNOWN, TURBINE_WORDS

Key = tuple[str, ...]

_ENDING = re.compile(r"(?i)(\.(csv|tsv|txt|dat|xls[xm]?|parquet|gz|zip))+$")
_DATE = re.compile(
    r"(?<![0-9])((19|20)\d\d([-_./]?[01]\d([-_./]?[0-3]\d([-_T ]?\d{4,6})?)?)?"
    r"|[0-3]?\d[-.][0-3]?\d[-.](19|20)\d\d)(?![0-9])|\(\d+\)|(?i:\d+[ _-]?(min|hz|sec)[a-z]*)"
)
# A number after one of these counts something other than turbines.
_COUNTING = re.compile(
    r"blad|ark|arkusz|foglio|folha|planilha|list|munka|taul|sayfa|лист|raw|final|"
    r"sheet|tabelle|feuille?|feuil|hoja|table|book|mappe|page|data|daten|export|scada|file|part|"
    r"chunk|batch|copy|v|version|rev|q|h|w|kw|cw|day|week|month|year|daily|weekly|monthly|log|"
    r"report|extract|download|delivery|backup|events?|status|alarms?|turbines|farm|test|sample|"
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|"
    r"oct(ober)?|nov(ember)?|dec(ember)?|utf|cp|windows|latin|iso|utc|gmt"
)


class Roster:
    """A farm's turbines, found under ever looser spellings as long as only one fits."""

    def __init__(self, aliases: Mapping[str, Iterable[str]]) -> None:
        self.ids = tuple(aliases)
        pairs = [(name, id_) for id_, others in aliases.items() for name in (id_, *others)]
        self._indexes: list[dict[Key, set[str]]] = [defaultdict(set) for _ in _SPELLINGS]
        for spelling, index in zip(_SPELLINGS, self._indexes, strict=True):
            for name, id_ in pairs:
                index[spelling(name)].add(id_)
        self._indexes[0] |= {(id_,): {id_} for id_ in self.ids}

    def find(self, name: str, levels: int = 4) -> str | None:
        """The id that a name stands for. Levels: as written, "t 01", "T1", "WTG 1"."""
        for spelling, index in zip(_SPELLINGS[:levels], self._indexes, strict=False):
            if (key := spelling(name)) and (found := index.get(key)):
                return min(found) if len(found) == 1 else None
        return None

    def find_each(self, names: list[str]) -> list[str | None]:
        """The ids of the names in one table. If it has both 01 and 1, they are two turbines."""
        close = [self.find(name, levels=2) for name in names]
        loose = [self.find(name) for name in names]
        spellings = defaultdict(set)
        for name, id_ in zip(names, loose, strict=True):
            spellings[id_].add(_key(name))
        return [
            sure or (id_ if len(spellings[id_]) == 1 else None)
            for sure, id_ in zip(close, loose, strict=True)
        ]

    def mentioned_in(self, text: str) -> set[str]:
        """The turbines whose whole name stands in a text. A short number alone is no name."""
        parts = words(text)[:60]
        spans = {
            (start, end): id_
            for start in range(len(parts))
            for end in range(start + 1, min(start + 8, len(parts)) + 1)
            if not re.fullmatch(r"[\d ]{1,4}|.", name := " ".join(parts[start:end]))
            and (id_ := self.find(name, levels=3))
        }
        return {
            id_
            for (start, end), id_ in spans.items()
            if not any(a <= start and end <= b and b - a > end - start for a, b in spans)
        }

    def named_by(self, *paths: str) -> str | None:
        """The turbine that nested paths name, the innermost last: its id, or else its name.

        A bare number may count months, so it gives way: T02/01.csv is T02's.
        """
        parts = [
            part
            for path in paths
            for part in zip(_ENDING.sub("", path).split("/"), undated(path).split("/"), strict=True)
        ]
        by_number = None
        for whole, part in reversed(parts):
            name = self._named_by_part(whole, part)
            if name and re.fullmatch(r"[\W_]*\d{1,4}[\W_]*", part):
                if by_number and by_number != name:
                    return f"{name} or {by_number}"
                by_number = name
            elif name:
                is_range = re.search(r"\d ?- ?\D{0,3}\d", part)
                return by_number if by_number and is_range else name
        return by_number

    def _named_by_part(self, whole: str, undated_part: str) -> str | None:
        if undated_part.strip() and (id_ := self.find(undated_part)):
            return id_
        if mentioned := self.mentioned_in(whole):
            return min(mentioned) if len(mentioned) == 1 else whole
        label = label_in(undated_part)
        return label and (self.find(label) or self._by_place_and_number(label) or label)

    def _by_place_and_number(self, label: str) -> str | None:
        """T01 or PEN01 for "Penmanshiel 01"; but never A01 for B01."""
        place, number = _key(label)[0], _key(label)[-1]
        if len(place) < 5:
            return None
        short_names = (f"{place[:length]} {number}" for length in (2, 3, 4))
        return self.find(number) or next(filter(None, map(self.find, short_names)), None)


def declared_turbine(preamble: list[list[str]]) -> str | None:
    """The name in a line such as "# Turbine: Kelmarsh 1"."""
    for row in preamble:
        key, *value = re.split(r"[:=\t]+", "\t".join(row).strip("# \t"), maxsplit=1)
        if squash(key) in map(squash, KNOWN["scada"]["turbine"]) and value:
            return value[0].strip().split("\t")[0]
    return None


def undated(path: str) -> str:
    """A path without its ending, and without the dates that could be taken for turbine numbers."""
    return _DATE.sub(lambda date: "/" * date[0].count("/") + " ", _ENDING.sub("", path))


def label_in(text: str) -> str | None:
    """The first word and number in a text that could name a turbine, such as "Kelmarsh_1"."""
    for word, number in pairwise(re.finditer(r"[0-9]+|[^\W0-9_]+", text)):
        if word[0].isalpha() and number[0].isdigit() and not _COUNTING.fullmatch(word[0].lower()):
            return text[word.start() : number.end()]
    return None


def _exact(name: str) -> Key:
    return (name.strip(),)


@lru_cache(maxsize=10_000)
def _key(name: str) -> Key:
    """Letters run together, but numbers stay apart: 1-11 is not 11-1."""
    parts: list[str] = []
    for is_number, run in groupby(words(re.sub(r"^(\d+)\.0$", r"\1", name)), str.isdigit):
        pieces = list(run)
        parts += pieces if is_number else ["".join(pieces)]
    return tuple(parts)


@lru_cache(maxsize=10_000)
def _unpadded(name: str) -> Key:
    return tuple(part.lstrip("0") or "0" for part in _key(name))


def _number_alone(name: str) -> Key:
    key = _unpadded(name)
    return key[1:] if len(key) > 1 and key[0] in TURBINE_WORDS else key


_SPELLINGS: tuple[Callable[[str], Key], ...] = (_exact, _key, _unpadded, _number_alone)
