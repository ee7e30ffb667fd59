"""How each verdict and role is drawn. Shape and dash say what colour says, for grey print.

The colours are Okabe and Ito's, which stay apart under the common forms of colour blindness.
"""

from typing import NamedTuple


class Mark(NamedTuple):
    colour: str
    sign: str
    dashes: tuple[float, ...]
    marker: str
    """The Matplotlib marker code."""


STATES = {
    "fail": Mark("#c43e00", "✕", (9, 4), "X"),
    "not measured": Mark("#5f6672", "?", (1, 5), "s"),
    "marginal": Mark("#b87800", "!", (7, 3, 1, 3), "^"),
    "pass": Mark("#0068a5", "✓", (), "o"),
    "planned": Mark("#36414f", "", (), "o"),
}
"""How each state of a link is drawn, the worst state first."""

ROLES = {"base": "s", "access_point": "D", "relay": "o", "backup": "h"}
INK = "#1b2430"
