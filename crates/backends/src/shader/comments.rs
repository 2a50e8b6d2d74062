//! The comments of a WGSL module: its header, and the source line at each check.
//!
//! naga writes no comments. So the module has a `let` with the name [`MARKER`] where one belongs, and
//! that line is replaced.

use algiz_ir::kernel::Kernel;
use algiz_plan::{Binding, Contents, Interface};
use naga::keywords::wgsl::{BUILTIN_IDENTIFIER_SET, RESERVED_SET};
use naga::proc::{CaseInsensitiveKeywordSet, NameKey, Namer};

/// No other name has a capital.
pub const MARKER: &str = "Comment";
const MAX_COMMENT: usize = 160;

/// `wgsl` with each marker replaced by the next of `comments`.
pub fn insert(wgsl: &str, comments: &[String]) -> String {
    let (marker, mut comments) = (format!("let {MARKER}"), comments.iter());
    let line = |line: &str| {
        let code = line.trim_start();
        match code.starts_with(&marker).then(|| comments.next()).flatten() {
            Some(text) => line[..line.len() - code.len()].to_owned() + &comment(text),
            None => format!("{line}\n"),
        }
    };
    wgsl.lines().map(line).collect()
}

pub fn header(kernel: &Kernel, interface: &Interface, module: &naga::Module) -> String {
    let (mut names, none) = (Default::default(), CaseInsensitiveKeywordSet::empty());
    Namer::default().reset(module, &RESERVED_SET, &BUILTIN_IDENTIFIER_SET, none, &[], &mut names);
    let bound = module.global_variables.iter().filter(|(_, it)| it.binding.is_some());
    let bound: Vec<_> = bound.map(|(it, _)| &names[&NameKey::GlobalVariable(it)]).collect();
    let width = bound.iter().map(|name| name.len()).max().unwrap_or(0);

    let describe = |Binding { contents, writable }: &Binding| {
        let access = if *writable { "written" } else { "read" };
        match contents {
            Contents::Buffer(at) => format!("[]{}, {access}", interface.buffers[*at]),
            Contents::Packed(members) => format!("{} arrays in one, {access}", members.len()),
            Contents::Record => format!("the failure record, {access}"),
        }
    };
    let uniform = "the parameters, with the low word of a 64-bit one first".to_owned();
    let about = [uniform].into_iter().chain(interface.bindings.iter().map(describe));
    let bindings = about.zip(bound).enumerate();
    let bindings =
        bindings.map(|(at, (about, name))| format!("binding {at}  {name:width$}  {about}"));
    let title = format!("{}, written by algiz", kernel.name);
    let origin = kernel.labels.origin.iter().map(|origin| format!("from {origin}"));
    let lines = [title].into_iter().chain(origin).chain([String::new()]).chain(bindings);
    lines.map(|line| comment(&line)).collect::<String>() + "\n"
}

/// One line. WGSL ends lines at characters beyond ASCII too, and others could hide code from a reader.
fn comment(text: &str) -> String {
    let is_plain =
        |letter: char| letter == ' ' || letter.is_ascii_graphic() || letter.is_alphanumeric();
    let shown = text.chars().map(|letter| if is_plain(letter) { letter } else { ' ' });
    let rest = if text.chars().nth(MAX_COMMENT).is_some() { " ..." } else { "" };
    format!("// {}{rest}", shown.take(MAX_COMMENT).collect::<String>()).trim_end().to_owned() + "\n"
}
