"""What a call takes and gives."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import algiz
from algiz._arrays import DTYPES

SOURCE = "\n".join(f"entry same_{ty} (x: {ty}) (xs: []{ty}) = (x, xs)" for ty in DTYPES) + """
type shape = #circle f32 | #box f32 f32
entry split (pivot: f32) (xs: []f32) = partition (< pivot) xs
entry double (rows: [][]i32) = map (map (* 2)) rows
entry add [n] (xs: [n]i32) (ys: [n]i32) = map2 (+) xs ys
entry count (flags: []bool) = i64.sum (map i64.bool flags)
entry shift (p: {x: f32, y: (i32, bool)}) = {sum = p.x + f32.i32 p.y.0, flag = !p.y.1}
entry norms (points: []{x: f32, y: f32}) = map (\\p -> (p.x * p.x + p.y * p.y, p.x > p.y)) points
entry box (side: f32) : shape = #box side side
entry area (s: shape) = match s case #circle r -> 3 * r * r case #box w h -> w * h
entry nothing (_: i32) = ()
"""


@functools.cache
def program_on(backend):
    return algiz.compile(SOURCE, backend=backend)


@pytest.fixture(params=["cpu", "wgpu", "sim", "interp"])
def anywhere(request):
    return program_on(request.param)


@pytest.fixture
def program():
    return program_on("cpu")


def same(found, expected, dtype):
    assert_array_equal(found, np.array(expected, dtype), strict=True)


def test_a_partition_gives_a_tuple_of_arrays(anywhere):
    below, rest = anywhere.split(0.0, np.array([3, -1, 4], np.float32))
    same(below, [-1], np.float32)
    same(rest, [3, 4], np.float32)


@pytest.mark.parametrize("name", DTYPES)
def test_each_type_keeps_its_bits(anywhere, name):
    dtype = DTYPES[name]
    xs = np.random.default_rng(1).integers(0, 2 if name == "bool" else 256, 5 * dtype.itemsize, np.uint8).view(dtype)
    x = True if name == "bool" else np.finfo(dtype).max if dtype.kind == "f" else np.iinfo(dtype).max
    y, ys = anywhere[f"same_{name}"](x, xs)
    assert (type(y), y, ys.dtype, ys.tobytes()) == (dtype.type, x, dtype, xs.tobytes())


def test_any_layout_in_memory_gives_the_same(anywhere):
    rows = np.arange(24, dtype=np.int32).reshape(4, 6)
    fixed = np.frombuffer(rows.tobytes(), np.int32).reshape(4, 6)
    misaligned = np.frombuffer(b"." + rows.tobytes(), np.int32, offset=1).reshape(4, 6)
    views = [rows.T, rows[::-1, ::2], rows[1:], rows[:0], rows[:, :0], np.broadcast_to(rows[0], (3, 6))]
    for given in [*views, np.asfortranarray(rows), fixed, misaligned, rows.astype(">i4"), np.ma.array(rows)]:
        same(anywhere.double(given), 2 * np.array(given), np.int32)


def test_any_byte_but_zero_is_true(anywhere):
    flags = np.array([0, 1, 2, 255], np.uint8).view(bool)
    assert anywhere.count(flags) == anywhere.count(anywhere.to_device(flags)) == 3


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("i32", 2.0, 2),
        ("i32", True, 1),
        ("i32", np.array(7, np.int64), 7),
        ("u64", 2**64 - 1, 2**64 - 1),
        ("i8", np.uint64(127), 127),
        ("f32", 0.1, 0.1),
        ("f32", 2**40, 2**40),
        ("f16", float("-inf"), -np.inf),
        ("f64", float("nan"), np.nan),
        ("bool", 1, True),
        ("bool", np.True_, True),
    ],
)
def test_scalars_and_lists_convert_when_nothing_is_lost(program, name, given, expected):
    x, xs = program[f"same_{name}"](given, [given, 1])
    same(x, expected, DTYPES[name])
    same(xs, [expected, 1], DTYPES[name])


@pytest.mark.parametrize(
    ("name", "given", "cause"),
    [
        ("i32", 2.5, "not a whole number"),
        ("i32", float("nan"), "not between"),
        ("u8", -1, "not between 0 and 255"),
        ("i64", 2**63, "not between"),
        pytest.param("f64", 10**5000, "out of its range", id="huge"),
        ("f32", 2**24 + 1, "would be rounded"),
        ("f64", 2**53 + 1, "would be rounded"),
        ("f32", 1e39, "out of its range"),
        ("bool", 2, "not between 0 and 1"),
        ("f32", 1j, "pass a number"),
        ("i32", "1", "pass a number"),
        ("i32", None, "pass a number"),
    ],
)
def test_a_loss_is_refused(program, name, given, cause):
    with pytest.raises(algiz.ArgumentError, match=f"`x` has the type {name}.*{cause}"):
        program[f"same_{name}"](given, [])
    with pytest.raises(algiz.ArgumentError, match=f"`xs` has the type ..{name}.*{cause}"):
        program[f"same_{name}"](0, [0.0, given])


def test_text_and_bytes_are_arrays_of_u8(program):
    for given in ["é", "é".encode(), bytearray([195, 169])]:
        same(program.same_u8(0, given)[1], [195, 169], np.uint8)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (np.zeros((1, 1)), "an array of float64; convert it with `.astype(np.int32)`"),
        (np.zeros(3, np.int32), "an array of shape (3,); reshape it to 2 dimensions"),
        (np.int32(1), "an array of shape (); reshape it to 2 dimensions"),
        ([[1], [2, 3]], "a list whose rows differ in length; pad them, or pass offsets and one flat array"),
        (np.ma.masked_equal(np.eye(2, dtype=np.int32), 0), "a masked array; fill its gaps with `.filled(…)`"),
        (5, "a value of type int; pass an array or a list"),
    ],
)
def test_a_wrong_array_names_the_parameter_and_the_remedy(program, given, message):
    with pytest.raises(algiz.ArgumentError) as raised:
        program.double(given)
    assert str(raised.value) == f"in a call of `double`, `rows` has the type [][]i32, but was given {message}"


def test_sizes_that_disagree_name_the_parameter(anywhere):
    with pytest.raises(algiz.CheckError, match=r"`xs` has the shape \(1,\), `ys` \(2,\)") as raised:
        anywhere.add([1], [1, 2])
    assert raised.value.kind == "size"


def test_arguments_go_by_position_or_by_name(program):
    same(program.add([1], ys=[2]), [3], np.int32)
    for args, kwargs, cause in [
        ([[1]], {}, "no `ys`"),
        ([[1]] * 3, {}, "3 arguments"),
        ([[1]], {"xs": [1]}, "`xs` twice"),
        ([[1]], {"zs": [1]}, "`zs`"),
    ]:
        with pytest.raises(TypeError) as raised:
            program.add(*args, **kwargs)
        assert str(raised.value) == f"`add` takes (xs: []i32) (ys: []i32), but was given {cause}"


def test_records_are_dicts_and_tuples_are_tuples(anywhere):
    assert anywhere.shift({"y": (2, False), "x": 0.5}) == {"flag": True, "sum": 2.5}
    assert anywhere.nothing(0) == ()
    structured = np.array([(3, 4), (1, 0)], [("x", "f4"), ("y", "f4")])
    for points in [{"x": [3, 1], "y": [4, 0]}, structured]:
        squares, flags = anywhere.norms(points)
        same(squares, [25, 1], np.float32)
        same(flags, [False, True], bool)


def test_a_wrong_part_is_named_by_its_path(program):
    for given, message in [
        ({"x": 1}, r"`p` has the type {x: f32, y: \(i32, bool\)}, but was given the keys \['x'\]"),
        ({"x": 1, "y": [1, True]}, "`p.y` has .* pass a tuple"),
        ({"x": 1, "y": (1, 7)}, "`p.y.1` has the type bool"),
    ]:
        with pytest.raises(algiz.ArgumentError, match=message):
            program.shift(given)
    with pytest.raises(algiz.CheckError):
        program.norms({"x": [1], "y": [1, 2]})


def test_a_sum_goes_from_one_entry_to_another(anywhere):
    box = anywhere.box(3)
    assert anywhere.area(box) == 9
    with pytest.raises(algiz.ArgumentError, match="what an entry with this type has returned"):
        anywhere.area(3)
