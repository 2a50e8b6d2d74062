"""The types of an entry: how each is taken apart into scalars and arrays, and put together again."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from algiz import _native
from algiz._arrays import DTYPES, Array, Opaque, wrap
from algiz._convert import ElementType, Misfit, describe
from algiz._errors import ArgumentError


class Layout(ABC):
    """`place` names it in messages, as in `p.x`, `text` is its type, and `leaves` the places of its scalars and arrays."""

    def __init__(self, place: str, text: str, leaves: list[str]) -> None:
        self.place, self.text, self.leaves = place, text, leaves

    @abstractmethod
    def flatten(self, value: Any, flat: list[object]) -> None:
        """Appends the scalars and arrays of an argument."""

    @abstractmethod
    def gather(self, flat: Iterator[Any]) -> Any:
        """Makes a result of the next scalars and arrays."""

    def refuse(self, given: object) -> ArgumentError:
        return ArgumentError(f"`{self.place}` has the type {self.text}, but was given {given}")


def parse(layout: dict[str, Any], place: str) -> Layout:
    """Reads the JSON of a signature."""
    match layout:
        case {"value": {"elem": elem, "rank": 0}}:
            return _Scalar(place, elem)
        case {"value": {"elem": elem, "rank": rank}}:
            return _Array(place, elem, rank)
        case {"tuple": parts}:
            return _Tuple(place, [parse(part, f"{place}.{at}") for at, part in enumerate(parts)])
        case {"record": fields}:
            return _Record(place, {name: parse(field, f"{place}.{name}") for name, field in fields})
        case _:
            name, values = layout["opaque"]["name"], layout["opaque"]["values"]
            return _Opaque(place, name, parse({"tuple": [{"value": value} for value in values]}, f"{place}.values"))


class _Scalar(Layout):
    def __init__(self, place: str, elem: str) -> None:
        super().__init__(place, elem, [place])
        self._elem = ElementType(DTYPES[elem])

    def flatten(self, value: Any, flat: list[object]) -> None:
        try:
            flat.append(self._elem.scalar(value))
        except Misfit as misfit:
            raise self.refuse(misfit) from None

    def gather(self, flat: Iterator[Any]) -> Any:
        return self._elem.dtype.type(next(flat))


class _Array(Layout):
    def __init__(self, place: str, elem: str, rank: int) -> None:
        super().__init__(place, "[]" * rank + elem, [place])
        self._elem, self._dtype, self._rank = ElementType(DTYPES[elem]), DTYPES[elem], rank

    def flatten(self, value: Any, flat: list[object]) -> None:
        try:
            if type(value) is np.ndarray and value.dtype == self._dtype and value.ndim == self._rank:
                flat.append(np.ascontiguousarray(value))
            elif isinstance(value, Array):
                self._elem.require(value.dtype, value.shape, self._rank)
                flat.append(value._resident)
            else:
                flat.append(self._elem.array(value, self._rank))
        except Misfit as misfit:
            raise self.refuse(misfit) from None

    def gather(self, flat: Iterator[Any]) -> Any:
        result = next(flat)
        return wrap(result, self._dtype) if type(result) is _native.Memory else Array(result, self._dtype)


class _Tuple(Layout):
    def __init__(self, place: str, parts: list[Layout]) -> None:
        text = ", ".join(part.text for part in parts)
        super().__init__(place, f"({text})", [leaf for part in parts for leaf in part.leaves])
        self._parts = parts

    def flatten(self, value: Any, flat: list[object]) -> None:
        # A list is refused, since `[(1, 2), (3, 4)]` would pass for two arrays where two pairs are meant.
        if not isinstance(value, tuple):
            raise self.refuse(f"{describe(value)}; pass a tuple, and for an array of tuples a tuple of arrays")
        if len(value) != len(self._parts):
            raise self.refuse(f"a tuple of {len(value)}; pass one of {len(self._parts)}")
        for part, item in zip(self._parts, value):
            part.flatten(item, flat)

    def gather(self, flat: Iterator[Any]) -> Any:
        return tuple([part.gather(flat) for part in self._parts])


class _Record(Layout):
    def __init__(self, place: str, fields: dict[str, Layout]) -> None:
        text = ", ".join(f"{name}: {field.text}" for name, field in fields.items())
        super().__init__(place, f"{{{text}}}", [leaf for field in fields.values() for leaf in field.leaves])
        self._fields = fields

    def flatten(self, value: Any, flat: list[object]) -> None:
        if isinstance(value, np.ndarray | np.void) and value.dtype.names:
            value = {name: value[name] for name in value.dtype.names}
        if not isinstance(value, Mapping):
            raise self.refuse(f"{describe(value)}; pass a dict, and for an array of records a dict of arrays")
        if set(value) != self._fields.keys():
            raise self.refuse(f"the keys {list(value)}; pass {list(self._fields)}")
        for name, field in self._fields.items():
            field.flatten(value[name], flat)

    def gather(self, flat: Iterator[Any]) -> Any:
        return {name: field.gather(flat) for name, field in self._fields.items()}


class _Opaque(Layout):
    def __init__(self, place: str, name: str, values: Layout) -> None:
        super().__init__(place, name, values.leaves)
        self._values = values

    def flatten(self, value: Any, flat: list[object]) -> None:
        if not isinstance(value, Opaque) or value.name != self.text:
            given = f"a value of type {value.name}" if isinstance(value, Opaque) else describe(value)
            raise self.refuse(f"{given}; pass what an entry with this type has returned")
        self._values.flatten(value.values, flat)

    def gather(self, flat: Iterator[Any]) -> Any:
        return Opaque(self.text, self._values.gather(flat))
