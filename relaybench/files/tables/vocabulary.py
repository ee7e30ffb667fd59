"""What people call each column."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

from relaybench.files.tables import units
from relaybench.files.tables.units import Quantity, squashed, words

_NOT_THE_READING = re.compile(
    "noise|std|stdd?ev|sd|sigma|var|variance|min|max|predicted|expected|estimated|threshold|"
    "err|error|count|diff|delta|floor|offset|margin"
)
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]\s*")


class Likeness(IntEnum):
    EXACT = 0
    SYNONYM = 1
    VAGUE = 2


@dataclass(frozen=True)
class ColumnTerm:
    quantity: Quantity = units.WORD
    synonyms: str = ""
    vague: str = ""
    """Names that count only where no better one is present."""
    keywords: str = ""
    """Words that mark the column even inside a longer heading."""
    marks_header: bool = True
    """False for a word such as "site", which stands in a title as often as in a header."""


@dataclass(frozen=True)
class Meaning:
    name: str
    unit: str
    """As the heading spells it; blank if it gives none."""
    likeness: Likeness


@dataclass(frozen=True)
class Vocabulary:
    terms: Mapping[str, ColumnTerm]

    def meaning(self, heading: str) -> Meaning | None:
        """The unit that comes back may be one that the quantity lacks, such as percent."""
        if len(heading) > 80:
            return None
        parts, bracketed = words(heading), _BRACKETED.fullmatch(heading)
        outside = self._spelt(words(bracketed[1])) if bracketed else None
        # Run together, "distance_m (m)" would be in millimetres.
        if not (outside and outside.unit) and (found := self._spelt(parts)):
            return found
        if any(map(_NOT_THE_READING.fullmatch, parts)):
            return None
        if bracketed and outside:
            return self._with_remark(outside, words(bracketed[2]))
        return self._by_keyword(parts)

    def _spelt(self, parts: list[str]) -> Meaning | None:
        plain = "".join(part for part in parts[:-1] if part != "in") + "".join(parts[-1:])
        return self._spellings.get("".join(parts)) or self._spellings.get(plain)

    def _with_remark(self, found: Meaning, remark: list[str]) -> Meaning:
        """The brackets may hold a remark, a unit that we lack, or one that contradicts the name."""
        quantity, stated = self.terms[found.name].quantity, self._unit_among(remark, found.name)
        if found.unit and stated and quantity.factors[stated] != quantity.factors[found.unit]:
            return replace(found, unit=f"{found.unit} and in {stated}")
        unit = found.unit or stated or ("".join(remark) if quantity.unit else "")
        return Meaning(found.name, unit, max(found.likeness, Likeness.SYNONYM))

    def _by_keyword(self, parts: list[str]) -> Meaning | None:
        stems = {part.rstrip("0123456789") for part in parts}
        for name, term in self.terms.items():
            if stems.intersection(term.keywords.split()):
                unit = "percent" if "percent" in parts else self._unit_among(parts, name)
                return Meaning(name, unit, Likeness.SYNONYM)
        return None

    def _unit_among(self, parts: list[str], name: str) -> str:
        factors = self.terms[name].quantity.factors
        return next((part for part in reversed(parts) if part in factors and part != "in"), "")

    @cached_property
    def _spellings(self) -> dict[str, Meaning]:
        every = [each for name, term in self.terms.items() for each in _spellings(name, term)]
        return dict(sorted(every, key=lambda each: -each[1].likeness))


def _spellings(name: str, term: ColumnTerm) -> Iterator[tuple[str, Meaning]]:
    factors = term.quantity.factors
    stem, _, suffix = name.rpartition("_")
    stem, suffix = (stem, suffix) if suffix in factors else (name, "")
    yield squashed(name), Meaning(name, suffix, Likeness.EXACT)
    # A bare `level` is in dBm unless it says otherwise.
    endings = [*factors] if term.quantity is units.FULL_SCALE else ["", *factors]
    names = {Likeness.SYNONYM: f"{stem} {term.synonyms}", Likeness.VAGUE: term.vague}
    for likeness, synonyms in names.items():
        for synonym in map(squashed, synonyms.split()):
            for unit in endings:
                yield synonym + unit, Meaning(name, unit, likeness)
