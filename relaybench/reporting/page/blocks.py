"""The blocks that make up a section of the report. All text is plain: the template escapes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Badge:
    """A table cell that shows a verdict."""

    state: str
    remark: str = ""


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    heading: str = ""


@dataclass(frozen=True)
class Facts:
    facts: Mapping[str, object]
    """Values by label. A value of None is left out."""


@dataclass(frozen=True)
class TableBlock:
    header: Sequence[str]
    rows: Sequence[Sequence[str | Badge]]
    text_columns: int = 1
    """The number of leading columns that hold text. The rest hold numbers."""
    caption: str = ""


@dataclass(frozen=True)
class Picture:
    name: str
    """The stem of the file's name, when figures are saved."""
    figure: Figure
    caption: str
    wide: bool = False
    """Whether the picture takes the whole width of the page."""


Block = str | Bullets | Facts | TableBlock | Picture
"""A part of a section. A `str` is a paragraph."""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
