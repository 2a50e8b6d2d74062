"""Python's values as scalars and arrays of one element type, where nothing is lost.

The one loss allowed is that a float of Python rounds to a narrower float, as a literal in a program does.
An array has a dtype that its owner chose, so it is never converted.
"""

import math
import numbers
import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Misfit(Exception):
    """Says what was given and what to do, for the caller to name the parameter."""


class ElementType:
    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.dtype = dtype
        self._is_float = dtype.kind == "f"
        # Each integer between these two is a value of the type.
        if self._is_float:
            self._highest = 2 ** (np.finfo(dtype).nmant + 1)
            self._lowest = -self._highest
            self._largest = float(np.finfo(dtype).max)
        elif dtype.kind == "b":
            self._lowest, self._highest = 0, 1
        else:
            self._lowest, self._highest = int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)

    def scalar(self, value: object) -> int | float:
        if type(value) is float and self._is_float and abs(value) <= self._largest:
            return value
        if type(value) is int and self._lowest <= value <= self._highest:
            return value
        if not isinstance(value, numbers.Number) and _is_array(value):
            array = as_numpy(value)
            if array.ndim > 0:
                raise Misfit(f"an array of shape {array.shape}; pass one number")
            value = array.item()
        if not isinstance(value, numbers.Real):
            raise Misfit(f"{describe(value)}; pass a number")
        return self._to_float(value) if self._is_float else self._to_int(value)

    def array(self, value: object, rank: int) -> NDArray[Any]:
        """A row-major array of this type and rank."""
        if isinstance(value, str) and self.dtype == np.uint8:
            value = value.encode()
        array = self._of_list(value) if is_list(value) else as_numpy(value)
        self.require(array.dtype.newbyteorder("="), array.shape, rank)
        return np.ascontiguousarray(array, self.dtype)

    def require(self, dtype: np.dtype[Any], shape: tuple[int, ...], rank: int) -> None:
        if len(shape) != rank:
            dimensions = "1 dimension" if rank == 1 else f"{rank} dimensions"
            raise Misfit(f"an array of shape {shape}; reshape it to {dimensions}")
        if dtype != self.dtype:
            raise Misfit(f"an array of {dtype}; convert it with `.astype(np.{self.dtype})`")

    def _of_list(self, sequence: object) -> NDArray[Any]:
        array = as_numpy(sequence)
        # NumPy may already have rounded a large integer that stands among floats, so those go one by one.
        if array.size == 0 or array.dtype.kind in "biuf" and self._holds(array):
            return array.astype(self.dtype, copy=False)
        elements = np.array(sequence, object)
        try:
            return np.array([self.scalar(element) for element in elements.flat], self.dtype).reshape(array.shape)
        except Misfit as misfit:
            raise Misfit(f"a list with {misfit}") from None

    def _holds(self, array: NDArray[Any]) -> bool:
        lowest, highest = array.min().item(), array.max().item()
        if array.dtype.kind == "f":
            return self._is_float and bool(self._lowest < lowest and highest < self._highest)
        return bool(self._lowest <= lowest and highest <= self._highest)

    def _to_int(self, value: Any) -> int:
        if not self._lowest <= value <= self._highest:
            raise Misfit(f"{_show(value)}, which is not between {self._lowest} and {self._highest}")
        if int(value) != value:
            raise Misfit(f"{_show(value)}, which is not a whole number; round it")
        return int(value)

    def _to_float(self, value: Any) -> float:
        if not -math.inf < value < math.inf:
            return float(value)
        value = int(value) if isinstance(value, numbers.Integral) else value
        try:
            with np.errstate(over="ignore"):
                rounded = float(self.dtype.type(float(value)))
        except OverflowError:
            rounded = math.inf
        if math.isinf(rounded):
            raise Misfit(f"{_show(value)}, which is out of its range")
        if isinstance(value, int) and rounded != value:
            raise Misfit(f"{_show(value)}, which would be rounded; write `float(…)` to allow that")
        return rounded


def as_numpy(value: Any) -> NDArray[Any]:
    """A view of an array of any library, if that can give one."""
    if is_list(value):
        try:
            return np.array(value)
        except ValueError:
            raise Misfit("a list whose rows differ in length; pad them, or pass offsets and one flat array") from None
    if isinstance(value, np.ndarray):
        if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
            raise Misfit("a masked array; fill its gaps with `.filled(…)`")
        return np.asarray(value)
    if hasattr(value, "__dlpack__"):
        try:
            return np.from_dlpack(value)
        except (BufferError, RuntimeError, TypeError) as error:
            if not hasattr(value, "__array__"):
                raise Misfit(f"an array that DLPack cannot give to the CPU ({error}); copy it there") from None
    if _is_array(value):
        return np.asarray(value)
    try:
        return np.asarray(memoryview(value))
    except TypeError:
        raise Misfit(f"{describe(value)}; pass an array or a list") from None


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range)


def describe(value: object) -> str:
    return "None" if value is None else f"a value of type {type(value).__name__}"


def _is_array(value: object) -> bool:
    return any(hasattr(value, protocol) for protocol in ("__array__", "__array_interface__", "__dlpack__"))


def _show(number: Any) -> str:
    """Python refuses to print an integer of thousands of digits."""
    is_huge = isinstance(number, int) and number.bit_length() > 128
    return f"an integer of {number.bit_length()} bits" if is_huge else reprlib.repr(number)
