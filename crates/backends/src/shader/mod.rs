//! A legal kernel as a naga module, and so as WGSL and SPIR-V.
//!
//! A module has one entry point and one bind group. Binding 0 is a uniform buffer with the
//! parameters, and the kernel's buffers follow. Workgroups are numbered row by row over a grid of
//! two dimensions, since one dimension may hold only 65,535.

mod calls;
mod comments;
mod expr;
mod function;
mod names;

use algiz_ir::kernel::Valid;
use algiz_plan::Interface;
use naga::back::{spv, wgsl};
use naga::valid::{
    Capabilities, ModuleInfo, ShaderStages, SubgroupOperationSet, ValidationFlags, Validator,
};

use crate::Error;

/// A module that naga has validated.
pub struct Shader {
    name: String,
    module: naga::Module,
    info: ModuleInfo,
    header: String,
    comments: Vec<String>,
}

impl Shader {
    pub fn new(kernel: &Valid, interface: &Interface) -> Result<Self, Error> {
        let (module, comments) = function::translate(kernel);
        let header = comments::header(kernel, interface, &module);
        let capabilities = Capabilities::FLOAT64
            | Capabilities::SHADER_INT64
            | Capabilities::SHADER_INT64_ATOMIC_ALL_OPS
            | Capabilities::SUBGROUP;
        let info = Validator::new(ValidationFlags::all(), capabilities)
            .subgroup_stages(ShaderStages::COMPUTE)
            .subgroup_operations(SubgroupOperationSet::all())
            .validate(&module)
            .map_err(|error| refused(&kernel.name, &error))?;
        Ok(Self { name: kernel.name.clone(), module, info, header, comments })
    }

    pub fn wgsl(&self) -> Result<String, Error> {
        wgsl::write_string(&self.module, &self.info, wgsl::WriterFlags::empty())
            .map(|code| self.header.clone() + &comments::insert(&code, &self.comments))
            .map_err(|error| refused(&self.name, &error))
    }

    /// SPIR-V for Vulkan 1.1, little-endian, with none of naga's own checks.
    pub fn spirv(&self) -> Result<Vec<u8>, Error> {
        let options = spv::Options {
            lang_version: (1, 3),
            flags: spv::WriterFlags::empty(),
            zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
            force_loop_bounding: false,
            emit_int_div_checks: false,
            ..spv::Options::default()
        };
        let words = spv::write_vec(&self.module, &self.info, &options, None)
            .map_err(|error| refused(&self.name, &error))?;
        Ok(words.into_iter().flat_map(u32::to_le_bytes).collect())
    }
}

fn refused(kernel: &str, error: &dyn std::error::Error) -> Error {
    let causes = std::iter::successors(Some(error), |&error| error.source());
    let cause = causes.map(ToString::to_string).collect::<Vec<_>>().join(": ");
    Error { kernel: kernel.into(), cause }
}
