//! A program as an ES module that runs its plan on a browser's WebGPU, with TypeScript types.
//!
//! The module is the scripts of this folder, and then the manifest and the WGSL as JSON. So the
//! scripts use nothing that another host could not, and no text of the user's becomes code.
//!
//! - `floats`, `functions`, `scalars`, `operations`: the plan's scalar arithmetic.
//! - `pool`, `gpu`, `batch`, `queue`: memory, kernels, commands and failures on the device.
//! - `execute`: the plan's steps.
//! - `errors`, `arrays`, `arguments`, `results`, `program`: what callers see.
//! - `types.rs`: the declarations, which start with `api.d.ts`.

mod types;

use algiz_plan::Entry;
use serde_json::Value;

use crate::File;

macro_rules! scripts {
    ($($name:literal)*) => { [$(include_str!(concat!($name, ".mjs"))),*] };
}

/// Each comes after those that it imports. They end up in one scope, so no two define one name.
const SCRIPTS: [&str; 14] = scripts! {
    "floats" "functions" "scalars" "operations" "errors" "pool" "gpu" "batch" "queue" "execute"
    "arrays" "arguments" "results" "program"
};

/// `NAME.js` and `NAME.d.ts`. `sources` has the WGSL of each module of `manifest`.
pub fn files(stem: &str, entries: &[Entry], manifest: &Value, sources: Vec<String>) -> [File; 2] {
    let runtime = SCRIPTS.map(without_linkage).join("\n");
    let (manifest, sources) = (literal(manifest), literal(&sources.into()));
    let module = format!(
        "// Written by algiz. The file of TypeScript types beside this one describes it.\n\n\
         {runtime}\n\
         const MANIFEST = {manifest};\n\n\
         const SOURCES = {sources};\n\n\
         export const load = (options) => loadProgram(MANIFEST, SOURCES, options);\n\
         export {{ AlgizError }};\n"
    );
    [("js", module), ("d.ts", types::declarations(entries))]
        .map(|(extension, text)| File { name: format!("{stem}.{extension}"), bytes: text.into() })
}

/// A script without its imports, each of which has one line, and without the word `export`.
fn without_linkage(script: &str) -> String {
    let is_import = |line: &&str| line.starts_with("import ") || line.starts_with("/** @import ");
    let lines = script.lines().filter(|line| !is_import(line));
    lines.flat_map(|line| [line.strip_prefix("export ").unwrap_or(line), "\n"]).collect()
}

/// JSON that is safe inside an HTML `script` element too. As a JavaScript literal it would give
/// the key `__proto__` a meaning, but no key is the user's.
fn literal(value: &Value) -> String {
    value.to_string().replace("</", "<\\/").replace("<!", "<\\u0021")
}
