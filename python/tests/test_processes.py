"""The GIL, Ctrl-C and fork. Each case has a process of its own."""

import textwrap

import pytest

PRELUDE = '''
import multiprocessing, os, signal, threading, time
import algiz, numpy as np

def load(backend):
    return algiz.compile("""
        def spin (x: u64) = loop x while x != 0 do (x * 6364136223846793005) | 1
        entry on_host (x: u64) (_: i64) = spin x
        entry in_kernel (x: u64) (n: i64) = tabulate n (\\\\i -> spin (x * u64.i64 (i + 1)))
        entry in_rounds (x: u64) (n: i64) = loop xs = replicate n x while xs[0] != 0 do scan u64.max 0 xs
        entry slow (xs: *[]f64) (n: i64) = map (\\\\x -> loop x for _ < n do f64.sqrt (x + 2)) xs
        entry next (xs: []i32) = map (+ 1) xs
    """, backend=backend)

def press_ctrl_c_soon():
    """This thread runs only if the call releases the GIL."""
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()

def in_child(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join()
    assert child.exitcode == 0

signal.signal(signal.SIGINT, signal.default_int_handler)
'''


@pytest.fixture
def run(script):
    return lambda source: script(PRELUDE + textwrap.dedent(source))


@pytest.mark.parametrize("backend", ["cpu", "interp"])
def test_ctrl_c_ends_an_endless_call_and_the_program_goes_on(run, backend):
    printed = run(f"""
        program = load("{backend}")
        for entry, size in [("on_host", 1), ("in_kernel", 1), ("in_kernel", 100_000), ("in_rounds", 100_000)]:
            press_ctrl_c_soon()
            try:
                program[entry](1, size)
            except KeyboardInterrupt:
                print(np.sum(program[entry](0, size)))
    """)
    assert printed.split() == ["0"] * 4


def test_ctrl_c_ends_a_loop_of_gpu_kernels(run):
    printed = run("""
        program = load("wgpu")
        press_ctrl_c_soon()
        try:
            program.in_rounds(1, 1000)
        except KeyboardInterrupt:
            print(program.next([1]))
    """)
    assert printed == "[2]\n"


def test_a_call_starts_again_if_the_handler_raises_nothing(run):
    printed = run("""
        program, handled = load("cpu"), []
        signal.signal(signal.SIGINT, lambda *_: handled.append(program.next([1])))
        threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT]).start()
        print(program.slow([0.0], 50_000_000).round(6), handled[0])
        press_ctrl_c_soon()
        try:
            program.slow(algiz.donate(np.zeros(1)), 1 << 60)
        except algiz.Error as error:
            print(error)
    """)
    assert printed == "[2.] [2]\n`slow` was interrupted, and cannot start again without its donated arrays\n"


def test_ctrl_c_ends_a_wait_for_another_thread_and_a_child_does_not_wait(run):
    printed = run("""
        program = load("cpu")
        threading.Thread(target=program.in_kernel, args=[1, 100_000], daemon=True).start()
        time.sleep(0.3)
        in_child(lambda: print(program.next([1]), flush=True))
        press_ctrl_c_soon()
        try:
            program.next([1])
        except KeyboardInterrupt:
            print("interrupted")
    """)
    assert printed == "[2]\ninterrupted\n"


@pytest.mark.parametrize("backend", ["cpu", "auto"])
def test_a_forked_child_uses_its_parents_programs_and_arrays(run, backend):
    printed = run(f"""
        program, xs = load("{backend}"), np.zeros(1 << 22, np.int32)
        kept = load("cpu").next.on_device(xs)
        work = lambda: print(program.next(xs).min(), program.next(kept).min(), kept.numpy().min(), flush=True)
        in_child(work)
        work()
    """)
    assert printed == "1 2 1\n" * 2


def test_a_forked_child_is_told_that_it_cannot_use_the_gpu(run):
    printed = run("""
        program = load("wgpu")
        kept = program.to_device([1], np.int32)

        def work():
            for use in [lambda: program.next([1]), kept.numpy]:
                try:
                    use()
                except algiz.DeviceError as error:
                    print("`spawn`" in str(error), flush=True)

        in_child(work)
        print(program.next(kept))
    """)
    assert printed == "True\nTrue\n[2]\n"
