"""Programs and their entries."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from threading import get_ident
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike

from algiz import _process
from algiz._arrays import ELEMENT_TYPES, Array, Donated, upload
from algiz._build import Build, Recipe, Signature, build
from algiz._convert import ElementType, Misfit, as_numpy, is_list
from algiz._errors import ArgumentError, CheckError, Error
from algiz._process import Backend, Device

Mode = Literal["verified", "checked"]


def compile(
    source: str, *, backend: Backend = "auto", mode: Mode = "verified", strict: bool = False, name: str = "<string>"
) -> "Program":
    """Compiles Futhark source as if it were the file `name`, beside which its imports are sought.

    In the mode `checked` every check runs, proved or not. With `strict`, a check that is neither proved nor a
    guard is a `CompileError`.
    """
    if not isinstance(source, str):
        raise ArgumentError(f"the source is a {type(source).__name__}, not a str; use `algiz.load` for a file")
    return _compile(Recipe(name, ((name, source.encode(errors="replace")),), backend, mode, strict))


def load(
    path: str | os.PathLike[str], *, backend: Backend = "auto", mode: Mode = "verified", strict: bool = False
) -> "Program":
    """Like `compile`, for a file."""
    return _compile(Recipe(os.fsdecode(path), (), backend, mode, strict))


@dataclass(frozen=True)
class Check:
    """The verdict on the checks of one kind at one place. `status` is `proved`, `guard` or `kept`."""

    __module__ = "algiz"

    kind: str
    status: str
    file: str
    line: int
    column: int


@dataclass(frozen=True)
class Parameter:
    """`consumed` if it is marked `*`, and `borrowed` if a call can use its NumPy arrays without a copy."""

    __module__ = "algiz"

    name: str
    type: str
    consumed: bool
    borrowed: bool


class Program:
    """A compiled program. Each entry is an attribute, and also `program["name"]`.

    An entry hides any attribute of the same name.
    """

    __module__ = "algiz"

    def __init__(self, recipe: Recipe, names: tuple[str, ...]) -> None:
        self._recipe = recipe
        self._built: Build | None = None
        self._entries = {name: Entry(self, name) for name in names}
        vars(self).update({name: entry for name, entry in self._entries.items() if not name.startswith("_")})

    @cached_property
    def entries(self) -> Mapping[str, "Entry"]:
        return MappingProxyType(self._entries)

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """In the order of the source. The mode `checked` has no verdicts."""
        return tuple(Check(**check) for check in json.loads(self._build().compiled.checks))

    @cached_property
    def warnings(self) -> str:
        """The compiler's warnings, as the command shows them."""
        return self._build().compiled.warnings

    def device(self) -> Device:
        """Where it runs in this process."""
        return self._build().device.info

    def to_device(self, values: object, dtype: DTypeLike | None = None) -> Array:
        """Copies an array to the program's device. A list converts to `dtype` if nothing is lost."""
        try:
            array = as_numpy(values)
            wanted = np.dtype(array.dtype if dtype is None else dtype).newbyteorder("=")
            if wanted not in ELEMENT_TYPES or array.ndim == 0:
                raise Misfit(f"an array of {wanted} and shape {array.shape}; pass a row or more of numbers or bools")
            array = ElementType(wanted).array(values if is_list(values) else array, array.ndim)
        except Misfit as misfit:
            raise ArgumentError(f"`to_device` was given {misfit}") from None
        device = self._build().device
        with device.turn:
            return upload(device.native, array)

    def _build(self) -> Build:
        if self._built is None or self._built.process is not _process.current:
            self._built = build(self._recipe)
        return self._built

    def _no_entry(self, name: str) -> str:
        names = ", ".join(f"`{name}`" for name in self._entries) or "none: define `main`, or write `entry` for `def`"
        return f"the program has no entry `{name}`; it has {names}"

    def __getattr__(self, name: str) -> "Entry":
        raise AttributeError(name if name.startswith("_") else self._no_entry(name))

    def __getitem__(self, name: str) -> "Entry":
        if name not in self._entries:
            raise KeyError(self._no_entry(name))
        return self._entries[name]

    def __reduce__(self) -> tuple[object, ...]:
        return _restore_program, (tuple(self._entries), *self._recipe)

    def __dask_tokenize__(self) -> object:
        return "algiz.Program", *self._recipe

    def __repr__(self) -> str:
        return f"<algiz.Program {self._recipe.root}: {', '.join(self._entries)}>"


class Entry:
    """An entry of a program. It takes its arguments by position or by name."""

    __module__ = "algiz"

    def __init__(self, program: Program, name: str) -> None:
        self._program = program
        self.__name__ = name

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        """Gives arrays and scalars as NumPy's, tuples as tuples and records as dicts."""
        return self._call(args, kwargs, False)

    def on_device(self, /, *args: Any, **kwargs: Any) -> Any:
        """Like a call, but each array in the result is an `algiz.Array` that stays on the device."""
        return self._call(args, kwargs, True)

    @property
    def params(self) -> tuple[Parameter, ...]:
        built = self._program._build()
        signature, borrows = built.signatures[self.__name__], iter(built.functions[self.__name__].borrows)
        return tuple(
            Parameter(it.place, it.text, it in signature.consumed, all(list(islice(borrows, len(it.leaves)))))
            for it in signature.params
        )

    def _call(self, args: tuple[Any, ...], kwargs: dict[str, Any], keep: bool) -> Any:
        built = self._program._build()
        signature, function = built.signatures[self.__name__], built.functions[self.__name__]
        if kwargs or len(args) != len(signature.params):
            args = self._bind(signature, args, kwargs)
        flat: list[object] = []
        donated: list[int] = []
        try:
            for param, arg in zip(signature.params, args):
                if type(arg) is Donated:
                    if param not in signature.consumed:
                        raise ArgumentError(f"`{param.place}` is not marked `*`, so nothing can be donated to it")
                    donated.extend(range(len(flat), len(flat) + len(param.leaves)))
                    arg = arg.value
                param.flatten(arg, flat)
        except ArgumentError as error:
            raise ArgumentError(f"in a call of `{self.__name__}`, {error}") from None
        while True:
            try:
                with built.device.turn:
                    results = function.call(flat, donated, keep, get_ident() == built.process.main_thread)
            except CheckError as error:
                if error.kind == "size":
                    error.args = (error.args[0] + _note_on_shapes(signature, flat), *error.args[1:])
                raise
            if results is not None:
                return signature.result.gather(iter(results))
            # SIGINT stopped the call, but its handler raised nothing. A call has no effects, so it can start again.
            if donated:
                raise Error(f"`{self.__name__}` was interrupted, and cannot start again without its donated arrays")

    def _bind(self, signature: Signature, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, ...]:
        rest = [param.place for param in signature.params[len(args) :]]
        if len(args) > len(signature.params):
            cause = f"{len(args)} arguments"
        elif unknown := [name for name in kwargs if name not in rest]:
            is_repeated = any(param.place == unknown[0] for param in signature.params)
            cause = f"`{unknown[0]}`" + (" twice" if is_repeated else "")
        elif missing := [name for name in rest if name not in kwargs]:
            cause = f"no `{missing[0]}`"
        else:
            return args + tuple(kwargs[name] for name in rest)
        params = " ".join(f"({param.place}: {param.text})" for param in signature.params) or "nothing"
        raise ArgumentError(f"`{self.__name__}` takes {params}, but was given {cause}")

    def __reduce__(self) -> tuple[object, ...]:
        return Program.__getitem__, (self._program, self.__name__)

    def __dask_tokenize__(self) -> object:
        return self._program.__dask_tokenize__(), self.__name__

    def __repr__(self) -> str:
        return f"<algiz.Entry {self.__name__} of {self._program._recipe.root}>"


def _note_on_shapes(signature: Signature, flat: list[object]) -> str:
    places = [place for param in signature.params for place in param.leaves]
    shapes = [(place, tuple(shape)) for place, value in zip(places, flat) if (shape := getattr(value, "shape", None))]
    parts = [f"`{place}` {'' if at else 'has the shape '}{shape}" for at, (place, shape) in enumerate(shapes)]
    return f"\n  Note: {', '.join(parts)}" if parts else ""


def _compile(recipe: Recipe) -> Program:
    if recipe.mode not in ("verified", "checked"):
        raise ArgumentError(f"the mode is 'verified' or 'checked', not {recipe.mode!r}; Python has no unsafe mode")
    if recipe.strict and recipe.mode == "checked":
        raise ArgumentError("`strict` needs the mode 'verified', since 'checked' proves nothing")
    compiled = recipe.compile(may_read=True)
    recipe = recipe._replace(files=tuple(compiled.files), strict=bool(recipe.strict))
    built = build(recipe, compiled)
    program = Program(recipe, tuple(built.signatures))
    program._built = built
    return program


def _restore_program(names: tuple[str, ...], *recipe: Any) -> Program:
    """Stored pickles name this function. It compiles nothing, since a scheduler unpickles what it never runs."""
    return Program(Recipe(*recipe), names)
