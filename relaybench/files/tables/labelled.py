"""Values that carry their own names, as in "rssi=-43, distance=5" or "RSSI: -69 dBm"."""

import html
import re

from relaybench.files.tables.terms import names_a_level

_PAIR = re.compile(
    r"\b([^\W\d]\w{0,40}(?: \w{1,20}(?= ?:))?(?: ?\(\w{1,5}\))?) ?[:=] ?"
    r"((?:[^\s,;|(){}=]|,(?=\d))++(?<!:)(?!=)(?: (?:dBm?|k?m|ft|MHz)\b)?)"
)
_BARE_LEVEL = re.compile(r"(?i)(?<=rssi)\s{0,9}[-−][\d.]+|[-−][\d.]{1,9} ?dBm")


def labelled_values(text: str) -> dict[str, str]:
    return {name.lower(): value for name, value in _PAIR.findall(" ".join(text.split()))}


def described_reading(*texts: str | None) -> dict[str, str]:
    """Return the values in a point's description, which may be HTML, if a level is among them."""
    text = re.sub(r"<br ?/?>|</(p|tr|div|li)>", ";", ";".join(filter(None, texts)))
    values = labelled_values(text := html.unescape(re.sub(r"<[^<>]*>", "", text)))
    if any(map(names_a_level, values)):
        return values
    return values | {"rssi": bare[0]} if len(bare := _BARE_LEVEL.findall(text)) == 1 else {}
