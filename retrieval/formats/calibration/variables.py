"""Arrays into and out of the calibration file's variables, with its nulls and padding."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from retrieval.core.errors import InputError
from retrieval.core.limits import MAX_PIXELS
from retrieval.formats.calibration.layout import DIMENSIONS, STARS, VARIABLES
from retrieval.formats.common.variable import Variable

_NULLS = (-9999.0, -99999.0)
_STAR_CHUNK = 4096
# The rest are quicker to store than to compress.
_COMPRESSED = ("horizon_mask", "roll_off", "flat_field", "star_name", "star_type")


def write_variables(dataset: Any, values: Mapping[str, Any]) -> None:
    """Write every variable. One with no value reads as null and takes no room."""
    sizes = dict(DIMENSIONS)
    for name, value in values.items():
        sizes.update(zip(VARIABLES[name].dims, np.shape(value), strict=False))
    for name, size in sizes.items():
        dataset.createDimension(name, None if name == STARS else size)
    made = {name: _create(dataset, name, spec, sizes) for name, spec in VARIABLES.items()}
    for name, value in values.items():
        spec = VARIABLES[name]
        if value is None:
            continue
        if spec.dtype == "S1":
            made[name][...] = _characters(value, sizes[spec.dims[-1]])
        elif spec.dtype == "f4":
            numbers = np.asarray(value, np.float32)
            missing = np.isnan(numbers)
            made[name][...] = np.where(missing, spec.null, numbers) if missing.any() else numbers
            if numbers.size <= 8:
                made[name].exact_value = np.asarray(value, float)
        else:
            made[name][...] = np.asarray(value, spec.dtype)


def read_variables(dataset: Any, file_name: str) -> dict[str, Any]:
    """Read what the file has, in our order of dimensions. Nulls are NaN; all-null is left out."""
    dataset.set_auto_maskandscale(False)
    dataset.set_auto_chartostring(False)
    values = {}
    for name, spec in VARIABLES.items():
        variable = dataset.variables.get(name)
        if variable is None or getattr(variable, "unset", False):
            continue
        if variable.size > 4 * MAX_PIXELS:
            raise InputError(f"{file_name}: {name} is past the size limit")
        stored = _ordered(variable, spec, file_name)
        if spec.dtype == "S1":
            values[name] = _text(stored)
        elif spec.dtype != "f4":
            values[name] = stored
        elif (numbers := _numbers(stored, variable)) is not None:
            values[name] = numbers
    return values


def mark_unset(dataset: Any, values: Mapping[str, Any]) -> None:
    """Flag the image-sized variables that hold nothing, so that readers need not look."""
    for name, spec in VARIABLES.items():
        if values.get(name) is None and len(spec.dims) > 1:
            dataset[name].unset = np.int8(1)


def write_record(dataset: Any, name: str, record: Any, long_name: str) -> None:
    """Store a dataclass of numbers, strings and 1-D arrays as the attributes of one variable."""
    holder = dataset.createVariable(name, "i1")
    holder.long_name = long_name
    holder.record = type(record).__name__
    for item in fields(record):
        value = getattr(record, item.name)
        if isinstance(value, str):
            holder.setncattr(item.name, value)
        elif value is not None:
            array = np.asarray(value)
            if array.dtype.kind == "U":
                holder.setncattr(item.name, "\n".join(array.tolist()))
            else:
                holder.setncattr(item.name, array.astype(float))
            holder.setncattr(f"{item.name}_form", _form(value))


def read_record(dataset: Any, name: str, kinds: tuple[type, ...]) -> Any:
    """Return the record, or None. A field that the file lacks takes its default."""
    holder = dataset.variables.get(name)
    kind = next((k for k in kinds if k.__name__ == getattr(holder, "record", None)), None)
    if kind is None:
        return None
    stored = holder.__dict__
    names = [item.name for item in fields(kind) if item.name in stored]
    return kind(**{key: _restore(stored[key], stored.get(f"{key}_form")) for key in names})


def _form(value: Any) -> str:
    container = (
        "array" if isinstance(value, np.ndarray) else "tuple" if np.ndim(value) else "scalar"
    )
    dtype = np.asarray(value).dtype
    return f"{container} {'str' if dtype.kind == 'U' else dtype.name}"


def _restore(stored: Any, form: str | None) -> Any:
    if form is None:
        return stored if isinstance(stored, str) else np.asarray(stored).tolist()
    container, dtype = form.split()
    if dtype == "str":
        array = np.array(stored.split("\n") if stored else [], dtype=str)
    else:
        array = np.atleast_1d(stored).astype(dtype)
    if container == "array":
        return array
    return tuple(array.tolist()) if container == "tuple" else array.item()


def _create(dataset: Any, name: str, spec: Variable, sizes: Mapping[str, int]) -> Any:
    options: dict[str, Any] = {"fill_value": spec.null} if spec.dtype == "f4" else {}
    if STARS in spec.dims:
        options["chunksizes"] = [_STAR_CHUNK, *(sizes[dim] for dim in spec.dims[1:])]
    if name in _COMPRESSED:
        options |= {"zlib": True, "complevel": 1}
    variable = dataset.createVariable(name, spec.dtype, spec.dims, **options)
    variable.setncatts({"long_name": spec.long_name, "units": spec.units})
    if spec.dtype == "f4":
        variable.null_value = np.float32(spec.null)
    variable.set_auto_maskandscale(False)
    return variable


def _characters(text: Any, width: int) -> np.ndarray:
    codes = np.asarray(text, f"U{width}").ravel().view(np.uint32)
    ascii_codes = np.where(codes < 128, codes, ord("?")).astype(np.uint8)
    return ascii_codes.view("S1").reshape(*np.shape(text), width)


def _text(stored: np.ndarray) -> np.ndarray:
    codes = np.ascontiguousarray(stored).view(np.uint8).astype(np.uint32)
    return np.char.strip(codes.view(f"U{codes.shape[-1]}")[..., 0], "@ ")


def _ordered(variable: Any, spec: Variable, file_name: str) -> np.ndarray:
    stored = np.asarray(variable[...])
    names = [name.lower() for name in variable.dimensions]
    if sorted(names) == sorted(spec.dims):
        return stored.transpose([names.index(name) for name in spec.dims])
    if stored.ndim == len(spec.dims):
        return stored
    if not spec.dims and stored.size == 1:
        return stored.reshape(())
    raise InputError(
        f"{file_name}: {variable.name} has {stored.ndim} dimensions, "
        f"but a calibration file gives it {len(spec.dims)}"
    )


def _numbers(stored: np.ndarray, variable: Any) -> np.ndarray | None:
    # Single precision would blur a site's last digits, so small variables carry a finer copy.
    exact = np.asarray(getattr(variable, "exact_value", ()), float)
    if exact.size == stored.size and np.array_equal(np.float32(exact).ravel(), stored.ravel()):
        stored = exact.reshape(stored.shape)
    elif stored.dtype.kind != "f" or not stored.dtype.isnative:
        stored = stored.astype(np.float32)
    if stored.size and not (stored.min() > max(_NULLS) and stored.max() < 1e36):
        stored = np.where(np.isin(stored, _NULLS) | (stored > 1e36), np.nan, stored)
        if np.isnan(stored).all():
            return None
    return np.asarray(stored, order="C")
