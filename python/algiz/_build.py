"""A program as it travels between processes, and as it is once one of them has compiled it."""

import json
from collections import OrderedDict
from typing import Any, NamedTuple

from algiz import _layout, _native, _process

# Each task that reaches a worker brings its own copy of a recipe, so builds must outlive their programs.
_MOST_KEPT = 64


class Recipe(NamedTuple):
    """All that decides a program. It holds source and never code, so any release and any device can use it."""

    root: str
    files: tuple[tuple[str, bytes], ...]
    backend: str
    mode: str
    strict: bool

    def compile(self, may_read: bool) -> _native.Compiled:
        return _native.Compiled(self.root, dict(self.files), may_read, self.mode == "checked", self.strict)


class Signature(NamedTuple):
    params: list[_layout.Layout]
    # The parameters that are marked `*`.
    consumed: set[_layout.Layout]
    result: _layout.Layout


class Build:
    """A program on a device of one process."""

    def __init__(self, compiled: _native.Compiled, backend: str) -> None:
        self.compiled = compiled
        self.process = _process.current
        self.device = self.process.device(backend)
        with self.device.turn:
            self.functions = compiled.load(self.device.native)
        self.signatures = {name: _signature(name, **it) for name, it in json.loads(compiled.signatures)}


# The most recently used is last.
_builds: OrderedDict[Recipe, Build] = OrderedDict()


def build(recipe: Recipe, compiled: _native.Compiled | None = None) -> Build:
    """Compiles and loads a recipe, unless this process has. A forked child loads what its parent compiled."""
    with _process.current.lock:
        found = _builds.get(recipe)
        if found is None or found.process is not _process.current:
            compiled = compiled or (found.compiled if found else recipe.compile(may_read=False))
            found = _builds[recipe] = Build(compiled, recipe.backend)
        _builds.move_to_end(recipe)
        if len(_builds) > _MOST_KEPT:
            _builds.popitem(last=False)
        return found


def _signature(entry: str, params: list[dict[str, Any]], result: dict[str, Any]) -> Signature:
    layouts = [_layout.parse(param["layout"], param["name"]) for param in params]
    consumed = {layout for layout, param in zip(layouts, params) if param["consumed"]}
    return Signature(layouts, consumed, _layout.parse(result, entry))
