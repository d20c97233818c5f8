"""Values that are worked out when they are first asked for."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, TypeVar
from weakref import WeakKeyDictionary

K = TypeVar("K")
V = TypeVar("V")

if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """Without the lock of Python 3.11, at which threads queue even for different records."""

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))


def kept_per_record(work: Callable[[K], V]) -> Callable[[K], V]:
    """Keep a function's result for as long as its argument lives, and no longer."""
    kept: WeakKeyDictionary[K, V] = WeakKeyDictionary()

    @functools.wraps(work)
    def remembered(record: K) -> V:
        if record not in kept:
            kept[record] = work(record)
        return kept[record]

    return remembered


class LazyMapping(Mapping[K, V]):
    """Has all its keys from the start, and makes each value once."""

    def __init__(self, keys: Iterable[K], make: Callable[[K], V]) -> None:
        self._keys, self._make = tuple(keys), make
        self._made: dict[K, V] = {}

    def __getitem__(self, key: K) -> V:
        if key not in self._keys:
            raise KeyError(key)
        if key not in self._made:
            self._made.setdefault(key, self._make(key))
        return self._made[key]

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __iter__(self) -> Iterator[K]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)
