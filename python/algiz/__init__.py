"""Compiles Futhark programs, and calls them on NumPy arrays.

>>> program = algiz.compile("entry total (xs: []i32) = i32.sum xs")
>>> program.total([1, 2, 3])
np.int32(6)
"""

from algiz._arrays import Array, Donated, Opaque, donate
from algiz._errors import ArgumentError, CheckError, CompileError, DeviceError, Error
from algiz._native import VERSION
from algiz._process import Backend, Device
from algiz._program import Check, Entry, Mode, Parameter, Program, compile, load

__all__ = [
    "ArgumentError",
    "Array",
    "Backend",
    "Check",
    "CheckError",
    "CompileError",
    "Device",
    "DeviceError",
    "Donated",
    "Entry",
    "Error",
    "Mode",
    "Opaque",
    "Parameter",
    "Program",
    "compile",
    "donate",
    "load",
]
__version__: str = VERSION
