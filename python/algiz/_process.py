"""What belongs to one process: its open devices. A forked child starts with none."""

import os
import sys
import threading
import warnings
from dataclasses import dataclass
from typing import Literal

from algiz import _native
from algiz._errors import DeviceError

Backend = Literal["auto", "cpu", "wgpu", "cuda", "interp", "sim"]


@dataclass(frozen=True)
class Device:
    """Where a program runs in this process."""

    backend: str
    name: str


class OpenDevice:
    def __init__(self, native: _native.Device) -> None:
        self.native = native
        self.info = Device(native.backend, native.name)
        # Threads take turns on a device. Ctrl-C can end a wait for this lock, but not for the runtime's own.
        self.turn = threading.RLock()


class Process:
    def __init__(self) -> None:
        self.main_thread = threading.main_thread().ident
        # Held while a device is opened or a program is compiled, so that each is done once.
        self.lock = threading.RLock()
        self._devices: dict[str, OpenDevice] = {}

    def device(self, backend: str) -> OpenDevice:
        """The one device of this backend, which all programs share, so that arrays pass between them."""
        with self.lock:
            if backend not in self._devices:
                opened = OpenDevice(_open(backend))
                self._devices[backend] = self._devices.setdefault(opened.info.backend, opened)
            return self._devices[backend]


def silence_mesa() -> None:
    """Without a desktop, Mesa's layer for ordering devices prints errors about Wayland."""
    if sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ:
        os.environ.setdefault("NODEVICE_SELECT", "1")


def _open(backend: str) -> _native.Device:
    if backend in ("auto", "wgpu"):
        silence_mesa()
    try:
        return _native.Device(backend)
    except DeviceError as error:
        if backend != "auto":
            raise
        warnings.warn(f"algiz falls back on its interpreter, which is slow: {error}", RuntimeWarning, stacklevel=2)
        return _native.Device("interp")


def _start_anew() -> None:
    global current
    current = Process()


current = Process()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_anew)
