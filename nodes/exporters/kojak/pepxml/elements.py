"""Making XML elements of Python values."""

import re

from lxml import etree

from annika.chemistry.masses import mass_of

from ...xml_text import FORBIDDEN, REPLACEMENT

Element = etree._Element
END_GROUPS = {"n": mass_of("H"), "c": mass_of("OH")}  # pepXML counts them in the mass of a terminus
_NOT_IN_XML = re.compile(FORBIDDEN)


def attributes(**values: object) -> dict[str, str]:
    """Those that are None are left out."""
    return {
        name: f"{value:.6f}" if isinstance(value, float) else _NOT_IN_XML.sub(REPLACEMENT, str(value))
        for name, value in values.items()
        if value is not None
    }


def element(tag: str, /, *children: Element, **values: object) -> Element:
    made = etree.Element(tag, attributes(**values))
    made.extend(children)
    return made


def named_values(tag: str, values: dict[str, object]) -> list[Element]:
    return [element(tag, name=name, value=value) for name, value in values.items() if value is not None]
