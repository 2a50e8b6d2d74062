"""Runs the entries of recipes.fut with a host that has every kind of buffer and command."""
import json
import operator
import os
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

import numpy as np
import wgpu

GPU = wgpu.gpu.request_adapter_sync().request_device_sync()
TYPES = {"bool": "?"} | {f"{kind}{8 * size}": f"<{kind}{size}" for kind in "iuf" for size in (4, 8)}
OPS: dict[str, Any] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "min": min, "max": max, "&": operator.and_,
    "|": operator.or_, "==": operator.eq, "<": operator.lt, "<=": operator.le,
    "/": lambda a, b: b and a // b, "%": lambda a, b: b and a % b, "if": lambda cond, a, b: a if cond else b,
    "i32.mul": lambda a, b: (a * b + 2**31) % 2**32 - 2**31,
    "f32.mul": lambda a, b: np.float32(a) * np.float32(b),
}


class Call:
    """The constructor makes the call. It leaves the device's copies of the arguments in `buffers`."""

    def __init__(self, path: Path, entry: str, *args: Any) -> None:
        self.folder, self.manifest = path.parent, json.loads(path.read_text())
        self.recipe = next(it["recipe"] for it in self.manifest["entries"] if it["name"] == entry)
        self.names: dict[str, Any] = {}
        for it, arg in zip(self.recipe["inputs"], args):
            self.names.update(zip([it["name"], *it["sizes"]], [arg, *np.shape(arg)]))
        for it in self.recipe["values"]:
            self.names[it["name"]] = self.value(it["value"])
        for it in filter(self.counts, self.recipe["checks"]):
            if not self.value(it["holds"]):
                raise ValueError(self.manifest["sites"][it["site"]]["kind"], *map(self.value, it["values"]))
        self.buffers = [self.buffer(it) if self.counts(it) else None for it in self.recipe["buffers"]]
        encoder = GPU.create_command_encoder()
        for it in filter(self.counts, self.recipe["commands"]):
            getattr(self, it["command"])(encoder, it)
        GPU.queue.submit([encoder.finish()])
        if self.recipe["record"] is not None and (record := self.read(self.recipe["record"]).cast("I"))[0]:
            raise ValueError(self.manifest["sites"][record[1]]["kind"], record[4])

    def value(self, formula: Any) -> Any:
        if not isinstance(formula, list):
            return self.names[formula] if isinstance(formula, str) else formula
        if formula[0] in TYPES:
            return np.frombuffer(int(formula[1], 16).to_bytes(8, "little"), TYPES[formula[0]])[0].item()
        return OPS[formula[0]](*map(self.value, formula[1:]))

    def counts(self, item: Any) -> bool:
        return all(map(self.value, item["when"]))

    def buffer(self, it: Any) -> Any:
        words = [np.array(self.value(x["value"]), TYPES[x["type"]]).tobytes().ljust(4, b"\0") for x in it.get("data", [])]
        data = self.names[it["input"]].tobytes() if "input" in it else b"".join(words)
        data = bytes.fromhex(self.manifest["tables"][it["table"]]["bytes"]) if "table" in it else data
        # No kernel may count on zeros that no command has written.
        padded = data.ljust(max(4, self.value(it["bytes"])), b"\0" if "data" in it else b"\x55")
        return GPU.create_buffer_with_data(data=padded, usage="STORAGE|UNIFORM|COPY_SRC|COPY_DST")

    def zero(self, encoder: Any, it: Any) -> None:
        encoder.clear_buffer(self.buffers[self.value(it["buffer"])])

    def copy(self, encoder: Any, it: Any) -> None:
        source, start, target, at, size = (self.value(it[k]) for k in ["from", "from_offset", "to", "to_offset", "bytes"])
        if size:
            encoder.copy_buffer_to_buffer(self.buffers[source], start, self.buffers[target], at, size)

    def dispatch(self, encoder: Any, it: Any) -> None:
        module = self.manifest["modules"][it["module"]]
        kinds = enumerate(binding["type"] for binding in module["bindings"])
        types = [{"binding": k, "visibility": "COMPUTE", "buffer": {"type": kind}} for k, kind in kinds]
        layout = GPU.create_bind_group_layout(entries=types)
        shader = GPU.create_shader_module(code=(self.folder / module["file"]).read_text())
        stage = {"module": shader, "entry_point": module["entry_point"]}
        pipeline = GPU.create_compute_pipeline(layout=GPU.create_pipeline_layout(bind_group_layouts=[layout]), compute=stage)
        entries = [{"binding": k, "resource": self.buffers[self.value(f)]} for k, f in enumerate(it["bindings"])]
        commands = encoder.begin_compute_pass()
        commands.set_pipeline(pipeline)
        commands.set_bind_group(0, GPU.create_bind_group(layout=layout, entries=entries))
        commands.dispatch_workgroups(self.value(it["workgroups"]))
        commands.end()

    def read(self, buffer: Any) -> Any:
        return GPU.queue.read_buffer(self.buffers[self.value(buffer)])

    def result(self, it: Any) -> Any:
        if "value" in it:
            return self.value(it["value"])
        return np.ndarray([*map(self.value, it["shape"])], TYPES[it["type"]], self.read(it["buffer"]))


class Recipes(unittest.TestCase):
    def confirm(self, schedule: str) -> None:
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        command = [os.environ["ALGIZ"], "build", str(Path(__file__).with_suffix(".fut")), "--target", "wgsl"]
        subprocess.run([*command, "--schedule", schedule, "-o", str(folder)], check=True, stdout=subprocess.DEVNULL)
        manifest = folder / "recipes.manifest.json"
        xs, cube = np.arange(3, 7003, dtype=np.int32), np.arange(24, dtype=np.float32).reshape(2, 3, 4)
        for entry, args, expected in [
            ("sums", [xs], [xs.cumsum(), [xs.sum()]]),
            ("kept", [xs, 2], [[3, 4, 9, *xs[3:]], xs, xs[1:]]),
            ("given", [xs, 65537], [[131073, *xs[1:]]]),
            ("either", [True, xs], [[-1, *2 * xs[1:]], 2 * xs]),
            ("either", [False, xs], [[-1, *xs[1:]], 2 * xs]),
            ("lookup", [xs % 3], [10 + 10 * (xs % 3)]),
            ("many", [xs], [xs + k for k in range(10)]),
            ("scaled", [3.0, cube], [1.5 * cube, 3]),
        ]:
            call = Call(manifest, entry, *args)
            for it, wanted in zip(call.recipe["outputs"], expected, strict=True):
                np.testing.assert_array_equal(call.result(it), wanted, entry)
            for at, it in enumerate(call.recipe["buffers"]):
                if "input" in it and entry != "given":
                    self.assertEqual(call.read(at).tobytes(), call.names[it["input"]].tobytes(), entry)
        for entry, args, failure in [("kept", [xs, 7000], ("bounds", 7000, 7000)), ("lookup", [xs[:1]], ("bounds", 3))]:
            with self.assertRaises(ValueError) as raised:
                Call(manifest, entry, *args)
            self.assertEqual(raised.exception.args, failure)

    def test_gpu_schedule(self) -> None:
        self.confirm("gpu")

    def test_software_schedule(self) -> None:
        self.confirm("software")


if __name__ == "__main__":
    unittest.main()
