//! Prints legal kernels in the languages that devices take.
//!
//! - `shader`: naga's IR, and from it WGSL and SPIR-V.
//! - `c`: C and CUDA C.
//! - `library`: a plan as C too, to make a library with its kernels.
//! - `manifest`: what a host needs to know to use the modules without our runtime.
//! - `recipe`: the part of a manifest that spares a host the plan.
//! - `web`: an ES module that is such a host, for a browser.
//!
//! A backend decides nothing. It is given kernels that legalisation has reduced to what it can
//! print word for word, and no text from the user's program reaches its output but as data.

mod c;
mod library;
mod manifest;
mod recipe;
mod shader;
mod text;
mod web;

use algiz_ir::kernel::Valid;
use algiz_plan::{Api, Code, Plan, Target, Variant};
use algiz_value::PrimType;

use self::c::Dialect;
pub use self::library::library;
pub use self::shader::Shader;

/// A form in which kernels are written out for use elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Wgsl,
    Spirv,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct File {
    pub name: String,
    pub bytes: Vec<u8>,
}

/// A kernel that a backend refused, which is a bug in the compiler.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cannot print kernel {kernel}: {cause}")]
pub struct Error {
    pub kernel: String,
    pub cause: String,
}

/// The part of a bundle that runs on `target`.
pub fn variant(target: Target, plan: Plan, kernels: &[Valid]) -> Result<Variant, Error> {
    let target = required(target, kernels);
    let code = match target.api {
        Api::Cpu => Code::C(c::source(Dialect::Plugin, kernels)),
        Api::Cuda => Code::Cuda(c::source(Dialect::Cuda, kernels)),
        Api::Wgpu => {
            let modules = kernels.iter().zip(&plan.kernels).map(|(a, b)| Shader::new(a, b)?.wgsl());
            Code::Wgsl(modules.collect::<Result<_, _>>()?)
        }
    };
    Ok(Variant { target, plan, code })
}

/// A module for each kernel and their manifest, and for WGSL the ES module with its types. Each
/// file's name starts with `stem`.
pub fn files(
    format: Format,
    stem: &str,
    target: &Target,
    plan: &Plan,
    kernels: &[Valid],
) -> Result<Vec<File>, Error> {
    let module = |(kernel, interface): (&Valid, _)| {
        let shader = Shader::new(kernel, interface)?;
        let (extension, bytes) = match format {
            Format::Wgsl => ("wgsl", shader.wgsl()?.into_bytes()),
            Format::Spirv => ("spv", shader.spirv()?),
        };
        Ok(File { name: format!("{stem}.{}.{extension}", kernel.name), bytes })
    };
    let mut files = kernels.iter().zip(&plan.kernels).map(module).collect::<Result<Vec<_>, _>>()?;
    let manifest = manifest::describe(&required(*target, kernels), plan, files.iter());
    if format == Format::Wgsl {
        let sources = files.iter().map(|it| String::from_utf8_lossy(&it.bytes).into()).collect();
        files.extend(web::files(stem, &plan.entries, &manifest, sources));
    }
    files.push(manifest::file(stem, target, plan, manifest));
    Ok(files)
}

/// The CUDA C of a variant, the PTX that was made of it, and their manifest.
pub fn cuda_files(stem: &str, plan: &Plan, source: &str, ptx: &str) -> [File; 3] {
    let [source, ptx] = [("cu", source), ("ptx", ptx)]
        .map(|(extension, text)| File { name: format!("{stem}.{extension}"), bytes: text.into() });
    let manifest = manifest::describe(&Target::cuda(), plan, std::iter::repeat(&ptx));
    [source, ptx, manifest::file(stem, &Target::cuda(), plan, manifest)]
}

/// Kernels require 64-bit floats only if they use them.
fn required(mut target: Target, kernels: &[Valid]) -> Target {
    let uses_f64 = |kernel: &Valid| {
        kernel.vars.values().any(|var| var.ty == PrimType::F64)
            || kernel.arrays.values().any(|array| array.elem == PrimType::F64)
    };
    target.features.float64 &= kernels.iter().any(uses_f64);
    target
}
