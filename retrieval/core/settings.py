"""Fields of a settings dataclass that describe themselves to files and editors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class SettingInfo:
    label: str
    help: str = ""
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Setting:
    """One value in a tree of settings, under its dotted key: `night.opaque_limit`."""

    key: str
    value: Any
    info: SettingInfo


def setting(
    default: T,
    label: str,
    help: str = "",
    *,
    unit: str = "",
    low: float = -math.inf,
    high: float = math.inf,
    choices: tuple[str, ...] = (),
) -> T:
    """Declare a field. Its value is a bool, number, string or nested tuple of those, or None."""
    info = SettingInfo(label, help, unit, low, high, choices)
    return field(default=default, metadata={"info": info})


def list_settings(tree: Any, prefix: str = "") -> Iterator[Setting]:
    """Walk nested settings dataclasses in the order of their fields."""
    for item in fields(tree):
        value = getattr(tree, item.name)
        if is_dataclass(value):
            yield from list_settings(value, f"{prefix}{item.name}.")
        else:
            info = item.metadata.get("info") or SettingInfo(item.name.replace("_", " "))
            yield Setting(prefix + item.name, value, info)


def get_setting(tree: Any, key: str) -> Any:
    for name in key.split("."):
        tree = getattr(tree, name)
    return tree


def with_setting(tree: T, key: str, value: Any) -> T:
    """Return a copy with one value changed. A `__post_init__` may refuse it with `InputError`."""
    name, _, rest = key.partition(".")
    changed = with_setting(getattr(tree, name), rest, value) if rest else value
    return replace(tree, **{name: changed})  # type: ignore[type-var]


def changed_settings(before: T, after: T) -> list[tuple[Setting, Setting]]:
    pairs = zip(list_settings(before), list_settings(after), strict=True)
    return [(old, new) for old, new in pairs if old.value != new.value]
