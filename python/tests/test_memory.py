"""Which arrays are shared, which are copied, and that no sharing is unsafe."""

import functools
import gc
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import algiz

SOURCE = """
def table : []i32 = [1, 2, 3]
entry same (xs: []i32) = (xs, xs)
entry constant (_: i32) = table
entry next (xs: []i32) = map (+ 1) xs
entry bump (xs: *[]i32) : *[]i32 = map (+ 1) xs
entry mirror [n] (xs: *[n]i32) (ys: [n]i32) : *[n]i32 = map2 (+) xs (reverse ys)
entry positive (xs: []i32) = filter (> 0) xs
entry invert [n] (order: {[n]i64 | \\o -> Permutation o}) = scatter (replicate n 0) order (iota n)
entry count (flags: []bool) = i64.sum (map i64.bool flags)
"""


@functools.cache
def program_on(backend):
    return algiz.compile(SOURCE, backend=backend)


@pytest.fixture(params=["cpu", "wgpu", "interp"])
def anywhere(request):
    return program_on(request.param)


@pytest.fixture
def program():
    return program_on("cpu")


def ramp(size=1000):
    return np.arange(size, dtype=np.int32)


def test_a_result_shares_memory_with_nothing(anywhere):
    xs = ramp()
    for given in [xs, anywhere.to_device(xs)]:
        first, second = anywhere.same(given)
        first[0], second[1] = -1, -1
        assert (first[1], second[0]) == (1, 0)
        assert_array_equal(given, ramp())
    anywhere.constant(0)[0] = 9
    assert anywhere.constant(0).tolist() == [1, 2, 3]


def test_an_array_on_the_device_does_not_follow_its_source(anywhere):
    xs = ramp()
    kept = [anywhere.to_device(xs), *anywhere.same.on_device(xs)]
    xs[:] = 0
    kept[1].numpy()[:] = 0
    assert_array_equal(kept[0], ramp())
    assert_array_equal(kept[2], ramp())


def test_a_star_alone_changes_nothing(anywhere):
    for xs in [ramp(), anywhere.to_device(ramp())]:
        assert_array_equal(anywhere.bump(xs), ramp() + 1)
        assert_array_equal(xs, ramp())


def test_a_donated_numpy_array_is_overwritten_in_place(program):
    xs = ramp()
    ys = program.bump(algiz.donate(xs))
    assert np.shares_memory(xs, ys)
    del xs
    gc.collect()
    assert_array_equal(ys, ramp() + 1)


def test_a_donation_that_cannot_be_used_is_copied(program):
    fixed = np.frombuffer(ramp().tobytes(), np.int32)
    assert_array_equal(program.bump(algiz.donate(fixed)), fixed + 1)
    assert_array_equal(fixed, ramp())
    for xs in [ramp(), program.to_device(ramp())]:
        assert_array_equal(program.mirror(algiz.donate(xs), xs), np.full(1000, 999))


def test_a_donated_array_on_the_device_is_gone(anywhere):
    xs = anywhere.to_device(ramp())
    with pytest.raises(algiz.ArgumentError, match="`xs` is not marked"):
        anywhere.next(algiz.donate(xs))
    with pytest.raises(algiz.ArgumentError, match="`ys`"):
        anywhere.mirror(algiz.donate(xs), None)
    assert_array_equal(anywhere.bump.on_device(algiz.donate(xs)), ramp() + 1)
    with pytest.raises(algiz.ArgumentError, match="donated"):
        anywhere.next(xs)


def test_arrays_stay_on_the_device_and_pass_between_devices(anywhere):
    xs = anywhere.to_device(range(1000), np.int32)
    for _ in range(3):
        xs = anywhere.next.on_device(xs)
    assert (type(xs), xs.shape, xs.dtype, len(xs)) == (algiz.Array, (1000,), np.int32, 1000)
    for backend in ["wgpu", "cpu"]:
        assert_array_equal(program_on(backend).next(xs), ramp() + 4)
        assert_array_equal(program_on(backend).next(pickle.loads(pickle.dumps(xs))), ramp() + 4)
    with pytest.raises(algiz.ArgumentError, match="`flags` has the type ..bool"):
        anywhere.count(xs)


class OnlyDLPack:
    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


def test_dlpack_goes_both_ways_without_a_copy(program):
    xs = ramp()
    assert np.shares_memory(program.bump(algiz.donate(OnlyDLPack(xs))), xs)
    kept = program.next.on_device(OnlyDLPack(ramp()))
    assert np.shares_memory(np.from_dlpack(kept), np.asarray(kept))
    assert_array_equal(np.from_dlpack(kept), ramp() + 1)


def test_what_is_written_through_a_view_is_checked_again(program):
    flags = program.to_device([True, False])
    np.from_dlpack(flags).view(np.uint8)[1] = 200
    assert program.count(flags) == 2


def test_a_large_call_copies_neither_its_argument_nor_its_result(script):
    grown = script("""
        import algiz, numpy as np, resource
        peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
        program = algiz.compile("entry f (xs: []f32) = map (* 2) xs", backend="cpu")
        xs = np.ones(1 << 25, np.float32)
        before = peak()
        assert program.f(xs)[-1] == 2
        print((peak() - before) / xs.nbytes)
    """)
    assert float(grown) < 1.2


@pytest.mark.parametrize(
    ("body", "borrowed"),
    [
        ("map2 (\\x y -> if x > y then x else y + 1) xs ys", "xs ys"),
        ("(i64.sum xs, scan i64.max 0 ys)", "xs ys"),
        ("map (\\x -> loop x while x > 1 do x >> 1) xs", "xs ys"),
        ("loop zs = xs for _ < 9 do map2 (+) (rotate 1 zs) ys", "xs ys"),
        ("map (\\i -> xs[i]) ys", "xs"),
        ("map (\\y -> xs[i64.max 0 (i64.min (n - 1) y)]) ys", "xs"),
        ("tabulate n (\\i -> if ys[i] > 0 then xs[n - 1 - i] + xs[i / 2] else 0)", "xs"),
        ("filter (> 0) ys", "xs"),
        ("map2 (+) xs (scatter (replicate n 0) ys (iota n))", "xs"),
        ("hist (+) 0 n ys xs", "xs"),
        ("take (i64.sum ys) xs", "xs"),
        ("xs[ys[0]]", "xs"),
        ("map2 (\\x y -> u64.i64 x / (u64.i64 y | 1)) xs ys", "xs"),
        ("assert (all (> 0) ys) xs", "xs"),
        ("loop zs = xs for _ < ys[0] do scan (+) 0 zs", "xs"),
        ("let is = loop zs = ys for _ < 3 do scan (+) 0 zs in map (\\i -> xs[i]) is", "xs"),
        ("map (\\y -> let (_, k) = loop (y, k) = (y, 0) while y > 1 do (y >> 1, k + 1) in xs[k % n]) ys", "xs"),
        ("map (\\i -> xs[i]) (deep n ys)", "xs"),
        ("map (\\y -> xs[steps y]) ys", "xs"),
    ],
)
def test_only_an_argument_that_cannot_decide_an_access_is_borrowed(body, borrowed):
    program = algiz.compile(
        f"""
        def deep [n] (k: i64) (zs: [n]i64) : [n]i64 = if k <= 0 then zs else scan (+) 0 (deep (k - 1) zs)
        #[noinline] def steps (y: i64) : i64 = (loop (y, k) = (y, 0) while y > 1 do (y >> 1, k + 1)).1
        entry f [n] (xs: [n]i64) (ys: [n]i64) = {body}""",
        backend="cpu",
    )
    assert [param.name for param in program.f.params if param.borrowed] == borrowed.split()


def test_a_thread_that_writes_to_an_argument_cannot_break_a_call(program):
    size, done = 1 << 18, threading.Event()
    signs, order = np.ones(size, np.int32), np.arange(size)

    def scribble():
        while not done.is_set():
            np.negative(signs, out=signs)
            order[size // 2 :] += 1 << 40
            order[size // 2 :] -= 1 << 40

    with ThreadPoolExecutor() as pool:
        pool.submit(scribble)
        try:
            for _ in range(50):
                assert (program.positive(signs) == 1).all()
                assert set(np.unique(program.next(signs))) <= {0, 2}
                try:
                    assert_array_equal(program.invert(order), np.arange(size))
                except algiz.CheckError as error:
                    assert error.kind == "contract"
        finally:
            done.set()


def test_threads_share_a_program(anywhere):
    with ThreadPoolExecutor(4) as pool:
        for size, result in enumerate(pool.map(lambda size: anywhere.next(ramp(size)), range(100))):
            assert_array_equal(result, ramp(size) + 1)
