"""The files that `algiz run` reads, as NumPy and Python write them."""

import csv
import gzip
import io
import json
import random
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from algiz import _native
from algiz._arrays import DTYPES


@pytest.fixture
def run(tmp_path, capfd, monkeypatch):
    """Gives the exit status and all that is printed by an entry that returns its parameters."""
    monkeypatch.chdir(tmp_path)

    def run(params, *contents, name="data", flags=()):
        names = ", ".join(param.split(":")[0] for param in params.split("; "))
        (tmp_path / "a.fut").write_text(f"def main ({params.replace('; ', ') (')}) = ({names})")
        files = [f"{at}{name}" for at in range(len(contents))]
        for file, content in zip(files, contents):
            (tmp_path / file).write_bytes(content.encode() if isinstance(content, str) else content)
        status = _native.command(["algiz", "run", "a.fut", "--backend", "interp", *files, *flags])
        return status, "".join(capfd.readouterr()).strip()

    return run


def saved(save, *args, **kwargs):
    save(file := io.BytesIO(), *args, **kwargs)
    return file.getvalue()


def random_array(rng):
    name, shape = rng.choice(list(DTYPES)), [rng.randint(1, 4) for _ in range(rng.randint(1, 2))]
    array = np.frombuffer(rng.randbytes(8 * 16), DTYPES[name] if name != "bool" else np.uint8)[: np.prod(shape)]
    return f"x: {'[]' * len(shape)}{name}", (array % 2 == 1 if name == "bool" else array).reshape(shape)


def random_table(rng, array):
    separator = rng.choice(",;\t| ")
    rows = [[str(x) for x in row] for row in array.reshape(len(array), -1).tolist()]
    if separator == ";" and len(rows[0]) > 1 and array.dtype == np.float64:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    if rng.random() < 0.5:
        rows.insert(0, [f"column{at}" for at in range(len(rows[0]))])
    rows.insert(rng.randint(0, len(rows)), [])
    # For a `[]u8`, a quotation is a string, unless the file's name ends in `.csv`.
    quoting = csv.QUOTE_ALL if rng.random() < 0.5 and array.dtype != np.uint8 else csv.QUOTE_MINIMAL
    end = rng.choice(["\n", "\r\n"])
    csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting, lineterminator=end).writerows(rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def random_file(rng, array):
    # NumPy's usual format for text goes through a float, which cannot hold every integer of 64 bits.
    form = "%d" if array.dtype.kind in "iu" and array.itemsize == 8 else "%.18e"
    content = rng.choice(
        [
            lambda: random_table(rng, array),
            lambda: random_table(rng, array),
            lambda: saved(np.savetxt, array, form, rng.choice(" ,;\t"), header=rng.choice(["", "a note"])),
            lambda: json.dumps(array.tolist(), indent=rng.choice([None, 2])).encode(),
            lambda: saved(rng.choice([np.savez, np.savez_compressed]), array),
        ]
    )()
    return gzip.compress(content, mtime=0) if rng.random() < 0.3 else content


def test_what_is_written_in_any_format_reads_back(run):
    rng = random.Random(1)
    for _ in range(10):
        params, arrays = zip(*(random_array(rng) for _ in range(40)))
        params = "; ".join(f"x{at}{param[1:]}" for at, param in enumerate(params))
        flags = [f"--output={at}.npy" for at in range(40)]
        status, printed = run(params, *(random_file(rng, array) for array in arrays), flags=flags)
        assert status == 0, printed
        for at, array in enumerate(arrays):
            assert_array_equal(np.load(f"{at}.npy"), array, strict=True)


def test_a_damaged_file_gives_a_message_or_a_value_and_never_a_crash(run):
    rng = random.Random(2)
    for _ in range(100):
        param, array = random_array(rng)
        content = bytearray(whole := random_file(rng, array))
        at = rng.randrange(len(content))
        content[at : at + rng.choice([0, 1, len(content)])] = rng.choice([b"", b'"', b",", b"\n", rng.randbytes(1)])
        status, printed = run(param, content)
        assert status == 0 or (status == 2 and printed.count("error: cannot") == 1), (content, printed)
        # These formats have checksums.
        if status == 0 and content[:2] in (b"\x1f\x8b", b"PK") and content[:4] == whole[:4]:
            assert printed == run(param, whole)[1]


@pytest.mark.parametrize(
    ("params", "content", "expected"),
    [
        ("x: []i32", "1,2,3", "[1i32, 2i32, 3i32]"),
        ("x: []i32", "Counts for May 2024\n\nn\n1\n2", "[1i32, 2i32]"),
        ("x: []i64", "9.007199254740993e+15", "[9007199254740993i64]"),
        ("x: []bool", "True\nFALSE\n1.0e+00\n0", "[true, false, true, false]"),
        ("x: []f32", "nan\n-Inf\n−2", "[f32.nan, -f32.inf, -2.0f32]"),
        ("x: [][]i8", "sep=;\na;b;\n1;2;\n;;\n3;4;\n", "[[1i8, 2i8], [3i8, 4i8]]"),
        ("x: [][]i8", ",a,b\n0,5,6\n1,7,8", "[[5i8, 6i8], [7i8, 8i8]]"),
        ("x: [][]f32", "1,5;1,234", "[[1.5f32, 1.234f32]]"),
        ("x: [][]i8", "a,b\n", "empty([0][2]i8)"),
        ("y: []i8; x: []f32", "name,x,y\nAda,1.5,2\nBo,3,4", "[2i8, 4i8]\n[1.5f32, 3.0f32]"),
        ("p: []{x: i8, y: i8}", "# y x\n1 2\n3 4", "[2i8, 4i8]\n[1i8, 3i8]"),
    ],
)
def test_a_table_reads_like_the_clean_one(run, params, content, expected):
    assert run(params, content) == (0, expected)


@pytest.mark.parametrize(
    ("params", "content", "cause"),
    [
        ("x: []f32", "1,5\n2,5", "this table has 2 columns"),
        ("x: [][]f32", "1,234;2", "no mark for thousands"),
        ("x: [][]f32", "1.234;2,5", "other cells have a decimal comma"),
        ("x: [][]i32", "1.000;2", "no mark for thousands or decimals"),
        ("x: [][]f32", "1,,3\n4,5,6", "line 1, field 2: the cell is empty; write `nan`"),
        ("x: [][]f32", "a,b\n1,\n2,", "line 2, field 2: the cell is empty"),
        ("x: [][]f32", "1,2\n3\n4,5", "line 2: the table is ragged"),
        ("x: [][]f32", "a,b\n1,5,2,5", "the header names 2 columns, but the rows have 4"),
        ("x: [][]f32", "x,1\n2,3", "line 1, field 1"),
        ("x: [][]f32", "1,2\na,b\n3,4", "line 2, field 1"),
        ("x: [][]f32", '1,"2\n3,4', "line 1: a quotation has no end"),
        ("x: []f32", "x\n1,5\n2,5", "this table has 2 columns"),
        ("x: []f32", 'x\n""\n2', "line 2, field 1: the cell is empty"),
        ("x: []f32", "NA\n1", "found `NA`"),
        ("x: []f32", "1O\n1", "found `1O`"),
        ("x: []f32", "1\n#N/A\n2", "found `#N/A`"),
        ("x: []i32", "2.5", "found `2.5`"),
        ("x: []u8", "2.56e+02", "out of range for u8"),
        ("x: []f32", "hello", "holds no number"),
        ("x: []f32", "[1, null]", "found `null`"),
    ],
)
def test_what_is_ambiguous_or_missing_is_refused_with_the_cause(run, params, content, cause):
    status, printed = run(params, content)
    assert status == 2 and cause in printed, printed


def test_a_quotation_is_a_string_unless_the_file_is_named_csv(run):
    assert run("x: []u8", '"7"') == (0, "[55u8]")
    assert run("x: []u8", '"7"', name=".csv") == (0, "[7u8]")


def test_a_row_that_may_be_header_or_data_gets_a_warning(run):
    assert "line 2: this row is skipped" in run("x: []f32", "x\nabout 3\n4")[1]
    assert "header=False" in run("x: [][]f32", "0,1\n2.5,3")[1]
    assert run("x: [][]i8", "0,1\n2,3") == (0, "[[0i8, 1i8], [2i8, 3i8]]")


def test_an_npz_goes_by_name_or_in_turn(run):
    one, two = np.int8(1), np.int8(2)
    assert run("a: i8; b: i8", saved(np.savez, b=two, spare=two, a=one)) == (0, "1i8\n2i8")
    assert run("a: i8; b: i8", saved(np.savez, one, two)) == (0, "1i8\n2i8")
    assert run("p: {x: i8, y: i8}", saved(np.savez, **{"y": two, "p.x": one})) == (0, "1i8\n2i8")
    for content, cause in [
        (saved(np.savez, x=one, y=two), 'no array is named `a`; the archive has "x", "y"'),
        (saved(np.savez, a=one), "no file is left for argument 2 (`b`)"),
        (saved(np.savez, one, two, two), "takes no more arguments"),
        (saved(np.savez, a=1, b=2), "astype('i1')"),
    ]:
        status, printed = run("a: i8; b: i8", content)
        assert status == 2 and cause in printed, printed


def test_a_file_that_unpacks_to_too_much_is_refused_at_once(run):
    packed = gzip.compress(random.Random(3).randbytes(4 << 20), 1)[:-4] + (3 << 30).to_bytes(4, "little")
    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("x.npy", b"")
        file.filelist[0].file_size = 3 << 30
    for content in [packed, archive.getvalue()]:
        status, printed = run("x: []u8", content)
        assert status == 2 and "more than the limit of 2 GiB" in printed
