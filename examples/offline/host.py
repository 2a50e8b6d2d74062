"""Runs an entry that only dispatches, on a wgpu-py device, from its recipe in docs/offline.md's terms."""
import json
from operator import add, and_, eq, le, lt, mul, or_, sub
from pathlib import Path
from typing import Any

import numpy as np

OPS: dict[str, Any] = {"+": add, "-": sub, "*": mul, "/": lambda a, b: b and a // b, "%": lambda a, b: b and a % b,
    "min": min, "max": max, "&": and_, "|": or_, "==": eq, "<": lt, "<=": le, "if": lambda c, a, b: a if c else b}
TYPES = {f"{kind}{8 * size}": f"<{kind}{size}" for kind in "iuf" for size in (4, 8)}

def run(gpu: Any, path: Path, entry: str, *args: Any) -> list[Any]:
    manifest, buffers = json.loads(path.read_text()), {}
    recipe = next(it["recipe"] for it in manifest["entries"] if it["name"] == entry)
    names = {k: v for it, x in zip(recipe["inputs"], args) for k, v in zip([it["name"], *it["sizes"]], [x, *np.shape(x)])}
    def value(f: Any) -> Any:
        return OPS[f[0]](*map(value, f[1:])) if isinstance(f, list) else names[f] if isinstance(f, str) else f
    names.update((it["name"], value(it["value"])) for it in recipe["values"])
    if failed := [it for it in recipe["checks"] if all(map(value, it["when"])) and not value(it["holds"])]:
        raise ValueError("too large" if failed[0]["site"] is None else manifest["sites"][failed[0]["site"]])
    for at, it in [(at, it) for at, it in enumerate(recipe["buffers"]) if all(map(value, it["when"]))]:
        words = [np.array(value(x["value"]), TYPES[x["type"]]).tobytes() for x in it.get("data", [])]
        data = (names[it["input"]].tobytes() if "input" in it else b"".join(words)).ljust(max(4, value(it["bytes"])), b"\0")
        buffers[at] = gpu.create_buffer_with_data(data=data, usage="STORAGE|UNIFORM|COPY_SRC|COPY_DST")
    commands = (encoder := gpu.create_command_encoder()).begin_compute_pass()
    for it in [it for it in recipe["commands"] if all(map(value, it["when"])) and value(it["workgroups"])]:
        code = (path.parent / manifest["modules"][it["module"]]["file"]).read_text()
        pipeline = gpu.create_compute_pipeline(layout="auto", compute={"module": gpu.create_shader_module(code=code)})
        entries = [{"binding": k, "resource": buffers[value(f)]} for k, f in enumerate(it["bindings"])]
        commands.set_pipeline(pipeline)
        commands.set_bind_group(0, gpu.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries))
        commands.dispatch_workgroups(min(value(it["workgroups"]), 65535), -(-value(it["workgroups"]) // 65535))
    commands.end()
    gpu.queue.submit([encoder.finish()])
    if recipe["record"] is not None and any((record := gpu.queue.read_buffer(buffers[recipe["record"]]).cast("I"))[:3]):
        raise ValueError("a loop was cut short" if record[2] else manifest["sites"][record[1]])
    return [np.ndarray([*map(value, it["shape"])], TYPES[it["type"]], gpu.queue.read_buffer(buffers[value(it["buffer"])]))
            for it in recipe["outputs"]]
