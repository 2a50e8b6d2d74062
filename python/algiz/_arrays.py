"""The values that cross a call besides NumPy's and Python's own."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from algiz import _native

DTYPES: dict[str, np.dtype[Any]] = {
    "bool": np.dtype(bool),
    **{f"{kind}{bits}": np.dtype(f"{kind}{bits // 8}") for kind in "iu" for bits in (8, 16, 32, 64)},
    **{f"f{bits}": np.dtype(f"f{bits // 8}") for bits in (16, 32, 64)},
}
ELEMENT_TYPES = {dtype: name for name, dtype in DTYPES.items()}

_DLPACK_CPU = (1, 0)


class Array:
    """An array that stays on a device between calls. `Program.to_device` and `Entry.on_device` make them."""

    __module__ = "algiz"

    def __init__(self, resident: _native.Resident, dtype: np.dtype[Any]) -> None:
        self._resident, self._dtype = resident, dtype

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._dtype

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._resident.shape)

    @property
    def ndim(self) -> int:
        return len(self._resident.shape)

    def numpy(self) -> NDArray[Any]:
        """A view of the elements on the CPU, and a copy of them from any other device."""
        return wrap(self._resident.to_host(), self._dtype)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False and not self._resident.is_in_host:
            raise ValueError("an array on a GPU cannot reach NumPy without a copy")
        return np.array(self.numpy(), dtype, copy=copy)

    def __dlpack__(self, **options: Any) -> Any:
        if options.get("copy") is False and not self._resident.is_in_host:
            raise BufferError("an array on a GPU is exported only as a copy")
        return self.numpy().__dlpack__(**options)

    def __dlpack_device__(self) -> tuple[int, int]:
        return _DLPACK_CPU

    def __len__(self) -> int:
        return self._resident.shape[0]

    def __reduce__(self) -> tuple[object, ...]:
        return _restore_array, (self.numpy(),)

    def __repr__(self) -> str:
        return f"algiz.Array(shape={self.shape}, dtype={self._dtype})"


@dataclass(frozen=True, eq=False)
class Opaque:
    """A value of a sum type or an abstract type. Its parts mean something only to the program."""

    __module__ = "algiz"

    name: str
    values: tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Donated:
    """What `donate` gives."""

    __module__ = "algiz"

    value: object


def donate(value: object) -> Donated:
    """Gives up the arrays of an argument for a parameter marked `*`, so that the call may overwrite them.

    Afterwards a NumPy array holds anything, and an `algiz.Array` cannot be used.
    """
    return Donated(value)


def wrap(memory: Any, dtype: np.dtype[Any]) -> NDArray[Any]:
    """`memory` is a `_native.Memory`. Before Python 3.12, no type says that something is a buffer."""
    return np.ndarray(memory.shape, dtype, memory)


def upload(device: _native.Device, array: NDArray[Any]) -> Array:
    """`array` has at least one dimension, and one of `DTYPES` in either byte order."""
    dtype = array.dtype.newbyteorder("=")
    return Array(_native.Resident(device, np.ascontiguousarray(array, dtype), ELEMENT_TYPES[dtype]), dtype)


def _restore_array(array: NDArray[Any]) -> Array:
    """Stored pickles name this function. The array waits in the host's memory, from where any device takes it."""
    return upload(_native.Device("interp"), array)
