"""A terrain profile's summary, as text and as JSON."""

import math

from sitemodel.terrain.profile import CLEAR_SHARE, Profile

_FIGURES = (
    *("distance_m", "frequency_hz", "diffraction_db", "clearance_m", "tightest_m"),
    *("fresnel_clearance", "sight_mast_m", "mast_m"),
)


def profile_as_json(profile: Profile) -> dict[str, object]:
    figures = {name: round(getattr(profile, name), 4) for name in _FIGURES}
    return figures | {"heights_m": profile.heights_m}


def profile_facts(profile: Profile) -> dict[str, str]:
    sight_m, clear_m = (math.ceil(10 * m) / 10 for m in (profile.sight_mast_m, profile.mast_m))
    return {
        "path": f"{profile.distance_m:,.0f} m at {profile.frequency_hz / 1e6:g} MHz",
        "antennas": "{:g} m and {:g} m above the ground".format(*profile.heights_m),
        "line of sight": sight(profile),
        "clearance": f"{profile.clearance_m:.1f} m, at {profile.tightest_m:,.0f} m along the path",
        "diffraction loss": f"{profile.diffraction_db:.1f} dB, before any fitted weight",
        "masts to clear it": (
            f"{clear_m:g} m at both ends frees {CLEAR_SHARE:.0%} of the first Fresnel zone"
            + f"; {sight_m:g} m gives a line of sight" * (sight_m > 0)
        ),
    }


def sight(profile: Profile) -> str:
    if profile.clearance_m < 0:
        return "blocked"
    return "clear" if profile.fresnel_clearance >= CLEAR_SHARE else "clear, but grazing"
