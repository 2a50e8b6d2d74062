"""Compiles examples with the command that ALGIZ names, and compares what `host` makes of them with NumPy."""
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np
import wgpu
from host import run

GPU = wgpu.gpu.request_adapter_sync().request_device_sync()
RANDOM = np.random.default_rng(1)


class Recipes(unittest.TestCase):
    def build(self, example: str, *flags: str) -> Path:
        folder = self.enterContext(tempfile.TemporaryDirectory())
        source = Path(__file__).parents[1] / f"{example}.fut"
        command = [os.environ["ALGIZ"], "build", str(source), "--target", "wgsl", "-o", folder, *flags]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return Path(folder) / f"{example}.manifest.json"

    def test_blur(self) -> None:
        for mode in ["verified", "checked"]:
            manifest = self.build("blur", "--mode", mode)
            for h, w in [(1, 1), (37, 100)]:
                image = RANDOM.random((h, w), np.float32)
                padded = np.pad(image, 1, mode="edge")
                expected = np.mean([padded[y : y + h, x : x + w] for y in range(3) for x in range(3)], axis=0)
                np.testing.assert_allclose(run(GPU, manifest, "blur", image)[0], expected, rtol=1e-5)
            self.assertEqual(run(GPU, manifest, "blur", np.zeros((0, 5), np.float32))[0].shape, (0, 5))

    def test_matrix_product(self) -> None:
        for schedule in ["gpu", "software"]:
            manifest = self.build("matmul", "--schedule", schedule)
            # A long inner dimension takes other kernels than a short one.
            for n, m, p in [(33, 17, 70), (2, 5000, 3), (2, 0, 3)]:
                a, b = RANDOM.random((n, m), np.float32), RANDOM.random((m, p), np.float32)
                np.testing.assert_allclose(run(GPU, manifest, "main", a, b)[0], a @ b, rtol=1e-4)
            with self.assertRaisesRegex(ValueError, "'kind': 'size'"):
                run(GPU, manifest, "main", np.ones((2, 3), np.float32), np.ones((4, 2), np.float32))
