"""Reading a report as a browser would, but strictly."""

import base64
import re
from pathlib import Path
from xml.etree import ElementTree

AWKWARD_NAME = "<script>alert('x')</script> & \"é\" {0}"


def sound_page(path):
    """The page's tree, once it is shown to be well-formed, free of scripts and the network, and fully drawn."""
    doctype, _, markup = Path(path).read_text(encoding="utf-8").partition("\n")
    assert doctype == "<!DOCTYPE html>"
    page = ElementTree.fromstring(markup)
    assert not re.search(r"url\(|@import", page.find("head/style").text)
    for element in page.iter():
        assert element.tag not in ("script", "link", "iframe", "object", "a")
        for name, value in element.attrib.items():
            assert not name.startswith("on")
            if name in ("href", "src"):
                assert base64.b64decode(value.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")
            elif name in ("d", "x", "y", "cx", "cy", "width", "height", "viewBox"):
                assert not re.search("nan|inf", value), (element.tag, name, value)
    assert not re.search(r"\b(nan|None)\b", text_of(page.find("body")))
    return page


def text_of(element):
    return " ".join(element.itertext())
