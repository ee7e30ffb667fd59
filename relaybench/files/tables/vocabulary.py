"""Recognising a column, and its unit, from its heading."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

from relaybench.files.tables import units
from relaybench.files.tables.units import Quantity, normalised, words

_NOT_THE_READING = re.compile(
    "noise|std|stdd?ev|sd|sigma|var|variance|min|max|predicted|expected|estimated|threshold|"
    "err|error|count|diff|delta|floor|offset|margin|\\d*(log|ln|lg)\\d*|sqrt|squared"
)
_RUN_TOGETHER = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?i:(?=rssi)|(?<=rssi))")
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]\s*")


class MatchQuality(IntEnum):
    EXACT = 0
    SYNONYM = 1
    VAGUE = 2


@dataclass(frozen=True)
class ColumnTerm:
    """A known column's quantity and its other headings, as space-separated lists."""

    quantity: Quantity = units.WORD
    synonyms: str = ""
    vague: str = ""
    """Headings that count only if the table has no better match."""
    keywords: str = ""
    """Words that mark the column even inside a longer heading."""
    marks_header: bool = True
    """Whether it helps to find the header row. Not so "site", which is as common in titles."""


@dataclass(frozen=True)
class HeadingMatch:
    name: str
    unit: str
    """The unit as the heading spells it; blank if it gives none."""
    quality: MatchQuality


@dataclass(frozen=True)
class Vocabulary:
    terms: Mapping[str, ColumnTerm]

    def meaning(self, heading: str) -> HeadingMatch | None:
        """Return the column that a heading names, if any. Its unit may be unusable, such as %."""
        if len(heading) > 80:
            return None
        parts, bracketed = words(heading), _BRACKETED.fullmatch(heading)
        outside = self._spelt(words(bracketed[1])) if bracketed else None
        # Run together, "distance_m (m)" would be in millimetres.
        if not (outside and outside.unit) and (found := self._spelt(parts)):
            return found
        apart = words(_RUN_TOGETHER.sub(" ", heading))
        if any(map(_NOT_THE_READING.fullmatch, apart)):
            return None
        if bracketed and outside:
            return self._with_remark(outside, words(bracketed[2]))
        found = self._by_keyword(parts, MatchQuality.SYNONYM)
        return found or self._by_keyword(apart, MatchQuality.VAGUE)

    def _spelt(self, parts: list[str]) -> HeadingMatch | None:
        plain = "".join(part for part in parts[:-1] if part != "in") + "".join(parts[-1:])
        return self._spellings.get("".join(parts)) or self._spellings.get(plain)

    def _with_remark(self, found: HeadingMatch, remark: list[str]) -> HeadingMatch:
        """Apply a heading's bracketed part: a remark, or a unit, even an unknown or wrong one."""
        quantity, stated = self.terms[found.name].quantity, self._unit_among(remark, found.name)
        if found.unit and stated and quantity.factors[stated] != quantity.factors[found.unit]:
            return replace(found, unit=f"{found.unit} and in {stated}")
        unit = found.unit or stated or ("".join(remark) if quantity.unit else "")
        return HeadingMatch(found.name, unit, max(found.quality, MatchQuality.SYNONYM))

    def _by_keyword(self, parts: list[str], quality: MatchQuality) -> HeadingMatch | None:
        stems = {part.rstrip("0123456789") for part in parts}
        for name, term in self.terms.items():
            if stems.intersection(term.keywords.split()):
                unit = "percent" if "percent" in parts else self._unit_among(parts, name)
                return HeadingMatch(name, unit, quality)
        return None

    def _unit_among(self, parts: list[str], name: str) -> str:
        factors = self.terms[name].quantity.factors
        return next((part for part in reversed(parts) if part in factors and part != "in"), "")

    @cached_property
    def _spellings(self) -> dict[str, HeadingMatch]:
        every = [each for name, term in self.terms.items() for each in _spellings(name, term)]
        return dict(sorted(every, key=lambda each: -each[1].quality))


def _spellings(name: str, term: ColumnTerm) -> Iterator[tuple[str, HeadingMatch]]:
    factors = term.quantity.factors
    stem, _, suffix = name.rpartition("_")
    stem, suffix = (stem, suffix) if suffix in factors else (name, "")
    yield normalised(name), HeadingMatch(name, suffix, MatchQuality.EXACT)
    # A bare `level` is in dBm unless it says otherwise.
    endings = [*factors] if term.quantity is units.FULL_SCALE else ["", *factors]
    names = {MatchQuality.SYNONYM: f"{stem} {term.synonyms}", MatchQuality.VAGUE: term.vague}
    for quality, synonyms in names.items():
        for synonym in map(normalised, synonyms.split()):
            for unit in endings:
                yield synonym + unit, HeadingMatch(name, unit, quality)
