"""Reading and writing the XML of KML and GPX files."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, SubElement

from defusedxml import DefusedXmlException, ElementTree

from relaybench.files.disk import decode
from sitemodel.errors import InputError

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")


def xml_source(data: bytes, path: Path) -> str:
    """Decode an XML file and drop its declaration, whose encoding no longer applies."""
    text = decode(data)[0].replace("\0", "")
    if "<!ENTITY" in text:
        raise InputError(
            f"{path}: it defines XML entities, which can expand without limit and are not read. "
            "Export it again."
        )
    opening = _DECLARATION.match(text)
    return text[opening.end() if opening else 0 :].strip()


def parse_xml(data: bytes, path: Path) -> Element:
    """Return the root element, with namespaces dropped, because writers disagree about them."""
    try:
        root: Element = ElementTree.fromstring(xml_source(data, path))
    except (ParseError, DefusedXmlException) as error:
        raise InputError(f"{path}: not valid XML: {error}. Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def as_xml_text(value: object) -> str:
    """Convert a value to text, replacing the characters that XML cannot hold even escaped."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return _NOT_IN_XML.sub("\ufffd", text)


def add(parent: Element, tags: str, text: object = None) -> Element:
    """Add nested elements from a path such as "LineStyle/color", and return the innermost."""
    for tag in tags.split("/"):
        parent = SubElement(parent, tag)
    parent.text = None if text is None else as_xml_text(text)
    return parent
