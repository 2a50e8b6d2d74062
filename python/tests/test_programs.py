"""Compiling, errors, verdicts, pickles and the command."""

import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import algiz

LOOKUP = """entry first (xs: []i32) = if length xs > 0 then xs[0] else 0
entry at (xs: []i32) (i: i64) = xs[i]"""


def test_a_compile_error_has_its_place_and_pickles():
    with pytest.raises(algiz.CompileError) as raised:
        algiz.compile("\nentry f (x: i32) = x + nope", name="mine.fut")
    for error in [raised.value, pickle.loads(pickle.dumps(raised.value))]:
        assert (error.file, error.line, error.column) == ("mine.fut", 2, 24)
        assert "nope" in error.message and "x + nope" in str(error)


def test_a_missing_file_is_a_compile_error(tmp_path):
    with pytest.raises(algiz.CompileError, match="cannot read .*none.fut"):
        algiz.load(tmp_path / "none.fut")


@pytest.mark.parametrize("backend", ["cpu", "wgpu", "sim", "interp"])
def test_a_failed_check_has_its_line_and_the_program_goes_on(backend):
    program = algiz.compile(LOOKUP, backend=backend)
    with pytest.raises(algiz.CheckError) as raised:
        program.at([1], 5)
    for error in [raised.value, pickle.loads(pickle.dumps(raised.value))]:
        assert (error.kind, error.file, error.line) == ("bounds", "<string>", 2)
        assert "5" in error.message and "= xs[i]" in str(error)
    assert (program.at([1], 0), program.device().backend) == (1, backend)


def test_verdicts_are_data_and_strict_wants_proofs():
    checks = algiz.compile(LOOKUP).checks
    assert [(it.kind, it.status, it.line) for it in checks] == [("bounds", "proved", 1), ("bounds", "kept", 2)]
    assert algiz.compile(LOOKUP, mode="checked").checks == ()
    assert algiz.compile(LOOKUP.splitlines()[0], strict=True).first([]) == 0
    with pytest.raises(algiz.CompileError) as raised:
        algiz.compile(LOOKUP, strict=True)
    assert raised.value.line == 2


@pytest.mark.parametrize("options", [{"mode": "unchecked"}, {"backend": "tpu"}, {"mode": "checked", "strict": True}])
def test_a_wrong_option_is_refused(options):
    with pytest.raises(algiz.ArgumentError):
        algiz.compile(LOOKUP, **options)


def test_a_device_that_cannot_do_it_says_so(script):
    with pytest.raises(algiz.DeviceError, match="more than a device can work with"):
        algiz.compile("entry f (n: i64) = iota n", backend="cpu").f(1 << 47)
    printed = script("""
        import algiz, os
        os.environ["CC"] = "no-such-compiler"
        try:
            algiz.compile("entry f = 1", backend="cpu")
        except algiz.DeviceError as error:
            print(error)
    """)
    assert "needs a C compiler" in printed


def test_an_entry_hides_an_attribute_of_its_name():
    program = algiz.compile("entry checks = 1i32\nentry device = 2i32\nentry f' = 3i32")
    for program in [program, pickle.loads(pickle.dumps(program))]:  # noqa: B020
        assert (program.checks(), program.device(), program["f'"]()) == (1, 2, 3)
    assert list(program.entries) == ["checks", "device", "f'"]
    with pytest.raises(AttributeError, match="no entry `g`; it has `checks`, `device`, `f'`"):
        program.g()


def test_a_pickle_carries_imports_and_compiles_once(tmp_path, script):
    (tmp_path / "lib.fut").write_text("def k : i32 = 7")
    (tmp_path / "a.fut").write_text('import "lib"\nentry f (x: i32) = k * x')
    (tmp_path / "entry.pickle").write_bytes(pickle.dumps(algiz.load(tmp_path / "a.fut").f))
    (tmp_path / "lib.fut").write_text("def k : i32 = 8")
    assert algiz.load(tmp_path / "a.fut").f(1) == 8
    (tmp_path / "a.fut").unlink()
    printed = script("""
        import pickle
        one, two = (pickle.load(open("entry.pickle", "rb")) for _ in range(2))
        print(one(1), two(2), one._program._build() is two._program._build())
    """)
    assert printed == "7 14 True\n"


def test_a_pickle_of_the_first_release_still_loads():
    entry, array = pickle.loads(Path(__file__).with_name("format_1.pickle").read_bytes())
    assert entry(array).tolist() == [2, 4, 6]


def test_the_command_runs_and_gives_its_exit_status(tmp_path):
    (tmp_path / "a.fut").write_text(LOOKUP)
    command = [sys.executable, "-m", "algiz", "run", tmp_path / "a.fut", "-e", "at", "--backend", "interp"]
    good, bad = (subprocess.run(command, input=it, capture_output=True, check=False) for it in [b"[4] 0", b"[4] 1"])
    assert (good.returncode, good.stdout, bad.returncode) == (0, b"4i32\n", 3)
