"""The YAML in which astropy describes a table, in ECSV, Parquet and FITS."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import yaml

from catalog.formats.containers.metadata import described, in_frame_of_table, keywords_of
from catalog.formats.limits import check_columns, check_depth, check_description
from catalog.formats.table import Header


@dataclass(frozen=True)
class Description:
    """`has_objects` if only astropy can rebuild the columns: times, coordinates, or masks kept apart."""

    headers: Sequence[Header]
    keywords: Mapping[str, str]
    delimiter: str
    has_objects: bool


def describe(file: str, text: str) -> Description:
    """Tags are not followed, so nothing is built but text, lists and mappings."""
    check_yaml(file, text)
    found = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    check_columns(file, len(found["datatype"]))
    meta = _mapping(found.get("meta"))
    keywords = keywords_of(meta)
    headers = [
        described(column["name"], column.get("unit"), column.get("description"), _mapping(column.get("meta")))
        for column in found["datatype"]
    ]
    scale = keywords.get("TIMESYS", "").lower()
    headers = [replace(in_frame_of_table(header, keywords), time_scale=scale) for header in headers]
    classes = [column["__class__"] for column in _mapping(meta.get("__serialized_columns__")).values()]
    has_objects = any(not name.endswith(".Quantity") for name in classes)
    return Description(headers, keywords, found.get("delimiter", " "), has_objects)


def check_yaml(file: str, text: str) -> None:
    """An alias counts as all that it stands for: ten lines of them can stand for a billion values."""
    check_description(file, len(text))
    brackets = re.findall(r"[\[{]+", text)  # the parser reads ahead in these
    check_depth(file, max(map(len, brackets), default=0))
    nodes, sizes = 0, dict[str | None, int]()
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        nodes += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, nodes))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = opened.pop()
            sizes[anchor] = nodes - start
        elif isinstance(event, yaml.ScalarEvent) and event.anchor:
            sizes[event.anchor] = 1 + len(event.value) // 100
        check_depth(file, len(opened))
        check_description(file, nodes=nodes)


def _mapping(value: Any) -> dict[str, Any]:
    """An ordered mapping is written as a list of mappings."""
    parts = value if isinstance(value, list) else [value]
    return {name: item for part in parts if isinstance(part, dict) for name, item in part.items()}
