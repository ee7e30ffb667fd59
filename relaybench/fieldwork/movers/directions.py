"""Writing positions and walking directions for a person, and parsing typed positions."""

import math
import re

from sitemodel.geometry.origin import Origin

XY = tuple[float, float]

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_DECIMALS_OF_DEGREES = 4
_FARTHEST_M = 50e3
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+))"
_PAIR = re.compile(rf"\(?\s*{_NUMBER}\s*[,; ]\s*{_NUMBER}\s*\)?")


def describe_place(xy_m: XY, origin: Origin | None) -> str:
    text = f"({xy_m[0]:.1f}, {xy_m[1]:.1f}) m"
    if origin is None:
        return text
    lat, lon = origin.to_degrees(xy_m)[0]
    return f"{text} = {lat:.6f}, {lon:.6f}"


def describe_walk(start_m: XY, end_m: XY) -> str:
    """Distance and bearing, clockwise from north, which is the site's y axis."""
    east_m, north_m = end_m[0] - start_m[0], end_m[1] - start_m[1]
    bearing = math.degrees(math.atan2(east_m, north_m)) % 360
    point = _COMPASS[round(bearing / 45) % 8]
    return f"{math.hypot(east_m, north_m):.0f} m {point} (bearing {round(bearing) % 360}°)"


def parse_place(text: str, origin: Origin | None, near_m: XY) -> XY:
    """Parse a typed position into site metres, as X,Y or as latitude and longitude.

    Numbers with four or more decimals are taken as degrees. A `ValueError` has a message for the
    person who typed them.
    """
    if not (match := _PAIR.fullmatch(text.strip())):
        raise ValueError("That is not one of the choices.")
    first, second = map(float, match.groups())
    if any(len(number.partition(".")[2]) >= _DECIMALS_OF_DEGREES for number in match.groups()):
        if origin is None or abs(first) > 90 or abs(second) > 180:
            raise ValueError("That cannot be placed on this site. Give metres, as X,Y.")
        first, second = map(float, origin.to_metres(first, second)[0])
    if not math.dist((first, second), near_m) <= _FARTHEST_M:
        raise ValueError("That is far outside the site. In degrees, the latitude comes first.")
    return first, second
