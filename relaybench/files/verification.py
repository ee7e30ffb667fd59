"""verification.json."""

from pathlib import Path
from typing import Any

from relaybench.files.documents import read_json, stamped, write_json
from relaybench.files.levels import with_units, without_units
from relaybench.files.schema import parse, plain
from sitemodel.verification import Verification

_LEVELS = ("predicted", "measured", "threshold")


def read_verification(path: Path) -> Verification:
    document = read_json(path, "verification")
    document["links"] = without_units(document.get("links"), document.get("unit"), *_LEVELS)
    verification: Verification = parse(Verification, document, str(path), strict_keys=False)
    return verification


def verification_document(verification: Verification) -> dict[str, Any]:
    document = plain(verification)
    links = [with_units(link, verification.unit, *_LEVELS) for link in document["links"]]
    return stamped("verification", {"passed": verification.passed, **document, "links": links})


def write_verification(path: Path, verification: Verification) -> None:
    write_json(path, verification_document(verification))
