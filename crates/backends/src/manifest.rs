//! The manifest: each module's entry point and bindings, and the plan that dispatches them.

use algiz_plan::{Contents, FORMAT, Interface, Plan, Target, words};
use serde_json::{Value, json};

use crate::File;

/// `modules` gives the file of each kernel of `plan`.
pub fn file<'a>(
    stem: &str,
    target: &Target,
    plan: &Plan,
    modules: impl Iterator<Item = &'a File>,
) -> File {
    let modules: Vec<_> =
        plan.kernels.iter().zip(modules).map(|(it, file)| module(it, file)).collect();
    let manifest = json!({
        "format": FORMAT,
        "target": target,
        "modules": modules,
        "entries": plan.entries,
        "sites": plan.sites,
        "plan": plan.to_string().lines().collect::<Vec<_>>(),
    });
    File { name: format!("{stem}.manifest.json"), bytes: format!("{manifest:#}\n").into() }
}

fn module(kernel: &Interface, file: &File) -> Value {
    let mut layout = vec![
        json!({"word": 0, "type": "u32", "holds": "workgroups"}),
        json!({"word": 1, "type": "u32", "holds": "serial"}),
    ];
    let mut word = layout.len();
    for (index, &ty) in kernel.params.iter().enumerate() {
        layout.push(json!({"word": word, "type": ty, "holds": {"argument": index}}));
        word += words(ty);
    }
    let mut bindings = Vec::new();
    for (index, binding) in (1..).zip(&kernel.bindings) {
        if let Contents::Packed(buffers) = &binding.contents {
            for buffer in buffers {
                layout.push(json!({"word": word, "type": "u32", "holds": {"start_of": buffer}}));
                word += 1;
            }
        }
        let kind = if binding.writable { "storage" } else { "read-only-storage" };
        bindings.push(json!({"binding": index, "type": kind, "holds": binding.contents}));
    }
    let bytes = word.next_multiple_of(4) * 4;
    bindings.insert(0, json!({"binding": 0, "type": "uniform", "bytes": bytes, "holds": layout}));
    json!({
        "file": file.name,
        "entry_point": kernel.name,
        "workgroup_size": kernel.workgroup_size,
        "buffers": kernel.buffers,
        "bindings": bindings,
    })
}
