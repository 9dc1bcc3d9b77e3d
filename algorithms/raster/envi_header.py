"""ENVI headers as tools and people write them, and the binaries that go with them."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

from ..errors import OddbandError
from .files import file_size, names_in, read_start

MAX_HEADER_BYTES = 16 * 2**20
BINARY_SUFFIXES = ("", ".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".bin", ".hyspex", ".sli", ".cube", ".envi")
# What lies beside a binary under the same name.
SIDECAR_SUFFIXES = frozenset(
    ".hdr .xml .ovr .msk .sta .stx .enp .prj .qml .txt .log .csv .json .html .pdf .png .jpg .jpeg .bmp "  # noqa: SIM905
    ".tif .tiff .vrt .gpkg .shp .shx .dbf .cpg .zip .nc .h5 .mat .roi .nav .lcf .times .bak".split()
)
_OPENS_LIST = re.compile(r"[^={},]+=\s*\{")
_TRAILING_COMMENT = re.compile(r"(?:^|(?<=[\s\d]));.*")


def read_header(path: str | os.PathLike) -> dict[str, str]:
    """Keys in lower case with single spaces; values without their braces."""
    name = Path(path).name
    if (file_size(path) or 0) > MAX_HEADER_BYTES:
        raise OddbandError(
            f"{name} is larger than the {MAX_HEADER_BYTES // 2**20} MiB that an ENVI header may have. "
            "Check that it is the header, and not the image."
        )
    return parse_header(read_start(path, MAX_HEADER_BYTES), name)


def parse_header(content: bytes, name: str) -> dict[str, str]:
    lines = [line for line in map(str.strip, re.split("[\r\n]", _decoded(content))) if line and line[0] != ";"]
    header, position = {}, 0
    while position < len(lines):
        key, equals, value = lines[position].partition("=")
        key, value = " ".join(key.lower().replace("_", " ").split()), value.strip()
        position += 1
        if not (key and equals):
            continue
        if not value and position < len(lines) and lines[position].startswith("{"):
            value, position = lines[position], position + 1
        if not value.startswith("{"):
            header[key] = _TRAILING_COMMENT.sub("", value).strip()
            continue
        parts = [value[1:]]
        while "}" not in parts[-1]:
            # Only a description has `key = {` inside it; elsewhere the closing brace was forgotten.
            if position == len(lines) or (key != "description" and _OPENS_LIST.match(lines[position])):
                raise OddbandError(f"In {name}, the brace after '{key[:40]} =' is never closed. Correct the header.")
            parts.append(lines[position])
            position += 1
        header[key] = "\n".join(parts).rpartition("}")[0].strip()
    if not (lines and lines[0].upper().startswith("ENVI")) and not {"samples", "lines"} <= set(header):
        raise OddbandError(f"{name} is not an ENVI header, which starts with the word ENVI. Choose another file.")
    return header


def header_list(value: str) -> list[str]:
    """The items between commas. A comma after the last one adds none."""
    items = [item.strip() for item in value.strip().strip("{}").split(",")]
    return items if items[-1] else items[:-1]


def find_header(binary: str | os.PathLike) -> Path | None:
    """`scene.img.hdr` or else `scene.hdr`, in any letter case."""
    binary = Path(binary)
    names = [name for name in names_in(binary.parent) if name.lower().endswith(".hdr") and name != binary.name]
    for stem in (binary.name, binary.stem):
        for name in sorted(names, key=lambda name: name[:-4] != stem):
            if name[:-4].lower() == stem.lower():
                return binary.with_name(name)
    return None


def find_binary(header: str | os.PathLike) -> Path | None:
    """The file of the same name with a usual extension or none; else the only one that is no sidecar."""
    header = Path(header)
    stem = header.stem
    names = sorted(names_in(header.parent), key=lambda name: not name.startswith(stem))
    found = [
        (name[len(stem) :].lower(), header.with_name(name))
        for name in names
        if stem.lower() in (name.lower(), Path(name).stem.lower()) and name != header.name
    ]
    # `scene.img` is not the binary of `scene.hdr` if it has a `scene.img.hdr` of its own.
    found = [(suffix, path) for suffix, path in found if file_size(path) is not None and find_header(path) == header]
    for usual in BINARY_SUFFIXES:
        for suffix, path in found:
            if suffix == usual:
                return path
    others = [path for suffix, path in found if suffix not in SIDECAR_SUFFIXES]
    return others[0] if len(others) == 1 else None


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", "replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", "replace")
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:  # keys and numbers are ASCII in every code page, so only names can suffer
        return content.decode("cp1252", "replace")
