//! The text that each backend prints for one small kernel, whose names are not identifiers.

use algiz_ir::kernel::{AtomicOp, Builder, Kernel};
use algiz_lower::legalise::legalise;
use algiz_plan::{Code, Plan, Schedule, Target};
use algiz_value::PrimOp;
use algiz_value::PrimType::{I32, U8, U32};

fn kernel(threads: u32) -> Kernel {
    let b = Builder::new("count */ \"bytes\"\n}", threads);
    let (bytes, bins) = (b.buffer("xs'; var", U8), b.buffer("é", I32));
    let (i, len) = (b.global_thread(U32), b.param(U32));
    let bin = b.convert(b.load(bytes, i), U32);
    b.if_else(
        b.lt(bin, len),
        || _ = b.atomic(AtomicOp::Apply(PrimOp::Add), bins, bin, -1),
        || b.fail(0, &[bin]),
    );
    b.finish()
}

/// A function that reads a buffer and a parameter, returns early and has two results, called in a loop.
fn calling_kernel(threads: u32) -> Kernel {
    let b = Builder::new("sum", threads);
    let (xs, sums, len) = (b.buffer("xs", I32), b.buffer("sums", I32), b.param(U32));
    let get = b.function("get */ or 0", &[U32], |at| {
        let (value, exists) = (b.local(0), b.local(b.lt(at[0], len)));
        b.return_if(b.not(b.get(exists)));
        b.set(value, b.load(xs, at[0]));
        vec![value, exists]
    });
    let sum = b.local(0);
    b.for_range(0, 3u32.into(), |at| {
        let [value, exists] = b.call(get, &[at])[..] else { panic!() };
        b.break_if(b.not(exists));
        b.set(sum, b.add(b.get(sum), value));
    });
    b.store(sums, b.global_thread(U32), b.get(sum));
    b.finish()
}

/// Without the prelude of C and CUDA.
fn printed(kernel: fn(u32) -> Kernel, target: Target) -> String {
    let (mut plan, threads) = (Plan::default(), target.limits.workgroup_size.min(64));
    let kernels = legalise(&mut plan, vec![kernel(threads)], &target).unwrap();
    match algiz_backends::variant(target, plan, &kernels).unwrap().code {
        Code::Wgsl(modules) => modules.concat(),
        Code::C(text) | Code::Cuda(text) | Code::Ptx(text) => {
            let parts: Vec<_> = text.split("\n\n").collect();
            parts[parts.len() - 1 - kernels[0].functions.len()..].join("\n\n")
        }
    }
}

#[test]
fn each_prints_as_before() {
    insta::assert_snapshot!("wgsl", printed(kernel, Target::base(Schedule::Gpu)));
    insta::assert_snapshot!("c", printed(kernel, Target::cpu()));
    insta::assert_snapshot!("cuda", printed(kernel, Target::cuda()));
}

#[test]
fn each_prints_functions_and_counted_loops() {
    insta::assert_snapshot!("wgsl_calls", printed(calling_kernel, Target::base(Schedule::Gpu)));
    insta::assert_snapshot!("c_calls", printed(calling_kernel, Target::cpu()));
    insta::assert_snapshot!("cuda_calls", printed(calling_kernel, Target::cuda()));
}

/// WGSL promises a struct only so many fields.
#[test]
fn a_kernel_may_have_more_parameters_than_a_struct_has_fields() {
    let (b, mut plan, target) =
        (Builder::new("sum", 1), Plan::default(), Target::base(Schedule::Gpu));
    let params: Vec<_> = (0..1100).map(|_| b.param(U32)).collect();
    b.store(b.buffer("out", U32), 0, params[1099]);
    let kernels = legalise(&mut plan, vec![b.finish()], &target).unwrap();
    let Code::Wgsl(modules) = algiz_backends::variant(target, plan, &kernels).unwrap().code else {
        panic!()
    };
    // Two words come before the arguments: 1,101 is 1,020 + 4 * 20 + 1.
    assert!(modules[0].contains("params.rest[20].y"), "{}", modules[0]);
}
