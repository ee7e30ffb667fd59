"""XML, which KML and GPX are written in."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, SubElement

from defusedxml import DefusedXmlException, ElementTree

from sitemodel.errors import InputError

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")


def decoded(data: bytes, path: Path) -> str:
    """The text, without a declaration that an editor may have made untrue."""
    declared = _DECLARED_ENCODING.match(data)
    encodings = ["utf-8-sig", declared[1].decode() if declared else "cp1252", "cp1252", "latin-1"]
    for encoding in ["utf-16", "latin-1"] if b"\0" in data[:4] else encodings:
        try:
            text = data.decode(encoding)
            break
        except (UnicodeDecodeError, LookupError):
            continue
    if "<!ENTITY" in text:
        raise InputError(
            f"{path}: it defines XML entities, which can expand without limit and are not read. "
            "Export it again."
        )
    opening = _DECLARATION.match(text)
    return text[opening.end() if opening else 0 :].strip()


def parse_xml(data: bytes, path: Path) -> Element:
    """The root, with namespaces dropped: writers disagree about them."""
    try:
        root: Element = ElementTree.fromstring(decoded(data, path))
    except (ParseError, DefusedXmlException) as error:
        raise InputError(f"{path}: not valid XML: {error}. Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def as_xml_text(value: object) -> str:
    """Escaping is the serialiser's job; these characters cannot even be escaped."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return _NOT_IN_XML.sub("\ufffd", text)


def add(parent: Element, tags: str, text: object = None) -> Element:
    """Nested elements, from a path such as "LineStyle/color". The innermost comes back."""
    for tag in tags.split("/"):
        parent = SubElement(parent, tag)
    parent.text = None if text is None else as_xml_text(text)
    return parent
