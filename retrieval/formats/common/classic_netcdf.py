"""Writes netCDF's classic format (CDF-1 in Unidata's File Format Specifications).

The netCDF library lays the whole file out again for each variable that is defined, and crashes
after a failed write. For a day of radiance files, that took longer than their retrieval.
"""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from retrieval.formats.common.atomic import atomic_path

_TYPES = {"i1": 1, "S1": 2, "i2": 3, "i4": 4, "f4": 5, "f8": 6}
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12


@dataclass(frozen=True, eq=False)
class FilledVariable:
    name: str
    dims: tuple[str, ...]
    attributes: Mapping[str, Any]
    values: np.ndarray


def write_classic(
    path: Path,
    dimensions: Mapping[str, int | None],
    variables: Sequence[FilledVariable],
    attributes: Mapping[str, Any],
) -> None:
    """Write atomically. The dimension of no size is the record's, and comes first where used."""
    by_record = [it for it in variables if it.dims and dimensions[it.dims[0]] is None]
    fixed = [it for it in variables if it not in by_record]
    records = max((len(it.values) for it in by_record), default=0)
    for it in variables:
        shape = tuple(dimensions[name] or records for name in it.dims)
        if it.values.shape != shape:
            raise ValueError(f"{it.name} has the shape {it.values.shape}, and not {shape}")
    sizes = {it: (it.values[:1] if it in by_record else it.values).nbytes for it in variables}
    described = {it: _described(it, list(dimensions), sizes[it]) for it in variables}
    lengths = [_name(name) + _numbers(size or 0) for name, size in dimensions.items()]
    head = b"CDF\x01" + _numbers(records) + _listed(_DIMENSIONS, lengths) + _attributes(attributes)
    place, begins = len(head) + 8 + sum(len(each) + 4 for each in described.values()), {}
    for it in (*fixed, *by_record):
        begins[it], place = place, place + sizes[it] + -sizes[it] % 4
    head += _listed(_VARIABLES, [described[it] + _numbers(begins[it]) for it in variables])
    with atomic_path(path) as partial, partial.open("wb") as file:
        file.write(head)
        for it in fixed:
            file.write(_padded(_stored(it.values)))
        for record in range(records):
            for it in by_record:
                content = _stored(it.values[record : record + 1])
                # The format leaves the records of a lone variable unpadded.
                file.write(_padded(content) if len(by_record) > 1 else content)


def _described(variable: FilledVariable, dimensions: list[str], size: int) -> bytes:
    places = _numbers(len(variable.dims), *map(dimensions.index, variable.dims))
    storage = _numbers(_type_of(variable.values), size + -size % 4)
    return _name(variable.name) + places + _attributes(variable.attributes) + storage


def _attributes(attributes: Mapping[str, Any]) -> bytes:
    return _listed(_ATTRIBUTES, [_name(key) + _typed(value) for key, value in attributes.items()])


def _typed(value: Any) -> bytes:
    if isinstance(value, str):
        return _numbers(_TYPES["S1"]) + _name(value)
    array = np.asarray(value)
    return _numbers(_type_of(array), array.size) + _padded(_stored(array))


def _listed(tag: int, items: Sequence[bytes]) -> bytes:
    return _numbers(tag if items else 0, len(items)) + b"".join(items)


def _name(text: str) -> bytes:
    encoded = text.encode()
    return _numbers(len(encoded)) + _padded(encoded)


def _numbers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)


def _type_of(values: np.ndarray) -> int:
    return _TYPES[values.dtype.str[1:]]


def _stored(values: np.ndarray) -> bytes:
    return values.astype(values.dtype.newbyteorder(">"), copy=False).tobytes()


def _padded(content: bytes) -> bytes:
    return content + bytes(-len(content) % 4)
