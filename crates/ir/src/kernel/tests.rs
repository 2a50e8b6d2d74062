//! The rules for functions and counted loops.

use algiz_value::PrimType::{F32, U32};

use super::{Atom, Builder, Builtin, Space, validate};

/// What the validator says of the kernel that `write` makes.
fn problem(write: impl FnOnce(&Builder)) -> String {
    let b = Builder::new("test", 4);
    write(&b);
    validate(b.finish()).err().map_or(String::new(), |invalid| invalid.problem)
}

#[test]
fn a_function_sees_parameters_but_nothing_else_of_its_caller() {
    let giving = |value: fn(&Builder) -> Atom| {
        problem(|b| {
            let value = value(b);
            b.function("f", &[], |_| vec![b.local(value)]);
        })
    };
    assert_eq!(giving(|b| b.param(U32)), "");
    assert!(giving(|b| b.add(b.param(U32), 1)).contains("not in scope"));
    let shares_a_local = problem(|b| {
        let local = b.local(1u32);
        b.function("f", &[], |_| vec![b.local(b.get(local))]);
    });
    assert!(shares_a_local.contains("local of other code"));
}

#[test]
fn a_function_does_not_wait_and_takes_its_own_types() {
    let waits = problem(|b| {
        b.function("f", &[], |_| {
            b.barrier();
            Vec::new()
        });
    });
    assert!(waits.contains("is in a function"));
    let mistyped = problem(|b| _ = b.call(b.function("f", &[F32], |_| Vec::new()), &[1u32.into()]));
    assert!(mistyped.contains("mixes types"));
}

#[test]
fn a_loop_around_a_barrier_needs_uniform_bounds() {
    let up_to = |end: fn(&Builder) -> Atom| problem(|b| b.for_range(0, end(b), |_| b.barrier()));
    fn doubled(b: &Builder, value: Atom) -> Atom {
        b.call(b.function("f", &[U32], |it| vec![b.local(b.mul(it[0], 2))]), &[value])[0]
    }
    assert_eq!(up_to(|b| doubled(b, b.param(U32))), "");
    assert!(up_to(|b| doubled(b, b.builtin(Builtin::Thread))).contains("only some threads"));
    let from_shared_memory = up_to(|b| {
        let shared = b.array("shared", U32, Space::Workgroup(1));
        b.call(b.function("f", &[], |_| vec![b.local(b.load(shared, 0))]), &[])[0]
    });
    assert!(from_shared_memory.contains("only some threads"));
}
