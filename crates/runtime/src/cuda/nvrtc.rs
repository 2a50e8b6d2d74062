//! Finds NVIDIA's compiler library, and makes PTX with it. That needs no GPU and no driver.
//!
//! cudarc would look for it only on the loader's path, and Python's package puts it elsewhere.

use std::env;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::ptr;
use std::sync::LazyLock;

use libloading::Library;

use crate::error::{Error, Result};

/// The driver compiles PTX for this architecture on to any later one.
const OPTIONS: [&CStr; 2] = [c"--gpu-architecture=compute_75", c"--fmad=false"];

const NAMES: &[&str] = match cfg!(windows) {
    true => &["nvrtc64_120_0.dll", "nvrtc64_130_0.dll"],
    false => &["libnvrtc.so.12", "libnvrtc.so.13", "libnvrtc.so"],
};

static LIBRARY: LazyLock<Option<Library>> = LazyLock::new(|| {
    let folders = [PathBuf::new()].into_iter().chain(folders());
    let mut paths = folders.flat_map(|folder| NAMES.iter().map(move |name| folder.join(name)));
    // SAFETY: It is NVIDIA's library, which is made to be loaded.
    paths.find_map(|path| unsafe { Library::new(path) }.ok())
});

type Program = *mut c_void;
type Texts = *const *const c_char;
type Create =
    unsafe extern "C" fn(*mut Program, *const c_char, *const c_char, c_int, Texts, Texts) -> c_int;
type Compile = unsafe extern "C" fn(Program, c_int, Texts) -> c_int;
type Get<T> = unsafe extern "C" fn(Program, *mut T) -> c_int;
type Destroy = unsafe extern "C" fn(*mut Program) -> c_int;

/// The PTX of CUDA C that the compiler wrote.
pub fn compile_ptx(source: &str) -> Result<String> {
    let library = LIBRARY.as_ref().ok_or_else(|| {
        let cause = "making PTX needs NVRTC (libnvrtc), which is missing; install a CUDA toolkit, \
                     or the Python package nvidia-cuda-nvrtc-cu12";
        Error::Unavailable(cause.into())
    })?;
    let source = CString::new(source).map_err(|_| Error::wrong_code())?;
    match compile(library, &source) {
        Ok(Ok(ptx)) => Ok(ptx),
        Ok(Err(log)) => Err(Error::Internal(format!("NVRTC refused the kernels: {log}"))),
        Err(error) => Err(Error::Unavailable(format!("NVRTC cannot be used: {error}"))),
    }
}

/// The PTX, or the compiler's complaints.
fn compile(library: &Library, source: &CStr) -> Result<Result<String, String>, libloading::Error> {
    let (mut program, mut size, none) = (ptr::null_mut(), 0, ptr::null());
    let options = OPTIONS.map(CStr::as_ptr);
    // SAFETY: The types are those of `nvrtc.h`. Each function returns an error if given a program
    // that could not be made, and the buffer has the size that NVRTC asks for.
    unsafe {
        let create = library.get::<Create>("nvrtcCreateProgram")?;
        create(&mut program, source.as_ptr(), c"kernels.cu".as_ptr(), 0, none, none);
        let compile = library.get::<Compile>("nvrtcCompileProgram")?;
        let compiled = compile(program, options.len() as c_int, options.as_ptr()) == 0;
        let getter = if compiled { "nvrtcGetPTX" } else { "nvrtcGetProgramLog" };
        library.get::<Get<usize>>(format!("{getter}Size"))?(program, &mut size);
        let mut text = vec![0u8; size + 1];
        library.get::<Get<u8>>(getter)?(program, text.as_mut_ptr());
        library.get::<Destroy>("nvrtcDestroyProgram")?(&mut program);
        let text = String::from_utf8_lossy(&text).trim_end_matches('\0').into();
        Ok(if compiled { Ok(text) } else { Err(text) })
    }
}

/// Those of a CUDA toolkit, of our set-up script, and of the packages of each Python on the path.
fn folders() -> Vec<PathBuf> {
    let named = |name| env::var_os(name).map(PathBuf::from);
    let toolkits = ["CUDA_HOME", "CUDA_PATH"].into_iter().filter_map(named);
    let toolkits = toolkits.chain(["/usr/local/cuda", "/opt/cuda"].map(PathBuf::from));
    let mut folders: Vec<_> =
        toolkits.flat_map(|root| ["lib64", "lib", "bin"].map(|it| root.join(it))).collect();

    let local = env::home_dir().map(|home| home.join(".local"));
    let path = env::var_os("PATH").unwrap_or_default();
    let prefixes = env::split_paths(&path).filter_map(|bin| bin.parent().map(Path::to_path_buf));
    let prefixes = prefixes.chain(local.clone()).filter(|prefix| prefix.is_absolute());
    let pythons = prefixes.flat_map(|prefix| prefix.join("lib").read_dir().into_iter().flatten());
    let pythons =
        pythons.flatten().filter(|it| it.file_name().to_string_lossy().starts_with("python"));
    let packages =
        pythons.flat_map(|it| ["site-packages", "dist-packages"].map(|p| it.path().join(p)));
    let ours = local.map(|local| local.join("share/algiz"));
    folders.extend(ours.into_iter().chain(packages).map(|it| it.join("nvidia/cuda_nvrtc/lib")));
    folders
}
