"""A verification as JUnit XML, with a test case for each link and each route."""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from relaybench.files.disk import write_text
from relaybench.files.gis.markup import as_xml_text
from relaybench.reporting.verification_text import diagnosis_title, link_sentence, route_name
from sitemodel.verification import Verdict, Verification

_OF_A_LINK = {"fail": "failure", "marginal": "failure", "not measured": "error"}
"""The JUnit element for each verdict. Not measured is an error, since CI accepts a skip."""
_OF_A_ROUTE = {"fail": "failure", "not measured": "skipped"}
_OF_A_SPARE = dict.fromkeys(_OF_A_LINK, "skipped")
"""The elements for a link or route that a mesh can do without."""
_COUNTED = {"failures": "failure", "errors": "error", "skipped": "skipped"}


def write_junit(path: Path, verification: Verification) -> None:
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", name="relaybench verify")
    properties = SubElement(suite, "properties")
    for name in ("source", "simulated", "plan_fingerprint"):
        SubElement(properties, "property", name=name, value=str(getattr(verification, name)))
    _add_links(suite, verification)
    for best in verification.best_routes:
        case = SubElement(suite, "testcase", classname="nodes", name=best.nodes[0])
        _add_outcome(case, _OF_A_LINK, best.verdict, f"Its best route is {route_name(best)}.", "")
    broken = verification.broken_routes
    for route in verification.routes:
        case = SubElement(suite, "testcase", classname="routes", name=route_name(route))
        spare = route.verdict == "fail" and route not in broken
        _add_outcome(case, _OF_A_SPARE if spare else _OF_A_ROUTE, route.verdict, route.note, "")
    for gap in verification.route_gaps:
        case = SubElement(suite, "testcase", classname="routes", name=gap)
        _add_outcome(case, _OF_A_LINK, "not measured", gap, "")
    suite.set("tests", str(len(suite.findall("testcase"))))
    for attribute, tag in _COUNTED.items():
        suite.set(attribute, str(len(suite.findall(f"testcase/{tag}"))))
    indent(root)
    text = as_xml_text(tostring(root, encoding="unicode"))
    write_text(path, f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n')


def _add_links(suite: Element, verification: Verification) -> None:
    causes: dict[tuple[str, str], list[str]] = {}
    for each in verification.diagnoses:
        for ends in each.links:
            causes.setdefault(ends, []).append(f"{diagnosis_title(each)}. {each.advice}")
    for link in verification.links:
        case = SubElement(suite, "testcase", classname="links", name=link.name)
        found = link_sentence(link, verification.unit)
        why = "\n".join(causes.get((link.tx, link.rx), ()))
        _add_outcome(case, _OF_A_LINK if link.needed else _OF_A_SPARE, link.verdict, found, why)
        SubElement(case, "system-out").text = found


def _add_outcome(
    case: Element, tags: dict[str, str], verdict: Verdict, message: str, detail: str
) -> None:
    if verdict in tags:
        SubElement(case, tags[verdict], type=verdict, message=message).text = detail
