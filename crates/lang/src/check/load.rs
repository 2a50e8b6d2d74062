//! Finds, reads and parses the files of a program. This is the only place that knows of paths.

use std::io;
use std::path::{Component, Path, PathBuf};

use algiz_ir::{Diagnostic, FileId, Sources, Span, recurse};
use algiz_syntax::ast::{Decl, DeclKind, Module, ModuleKind, Name};
use rustc_hash::FxHashMap;

use super::builtin;

const MAX_FILES: usize = 10_000;

const PRELUDE: [(&str, &str); 7] = [
    ("/prelude/prelude.fut", include_str!("../../prelude/prelude.fut")),
    ("/prelude/ad.fut", include_str!("../../prelude/ad.fut")),
    ("/prelude/array.fut", include_str!("../../prelude/array.fut")),
    ("/prelude/functional.fut", include_str!("../../prelude/functional.fut")),
    ("/prelude/math.fut", include_str!("../../prelude/math.fut")),
    ("/prelude/soacs.fut", include_str!("../../prelude/soacs.fut")),
    ("/prelude/zip.fut", include_str!("../../prelude/zip.fut")),
];

#[derive(Default)]
pub struct Program {
    /// The types of the intrinsics, as module types.
    pub intrinsics: Vec<Decl>,
    /// Each file comes after those it imports, and the prelude's before all others.
    pub files: Vec<(FileId, Vec<Decl>)>,
    /// The position in `files` of what the `import` at a place names, if it could be read.
    pub imports: FxHashMap<Span, usize>,
    /// The position of the file that all others open.
    pub prelude: usize,
    pub root: Option<FileId>,
}

struct Loader<'l> {
    read: &'l mut dyn FnMut(&Path) -> io::Result<Vec<u8>>,
    sources: &'l mut Sources,
    program: Program,
    diagnostics: Vec<Diagnostic>,
    /// The files whose imports are being loaded.
    open: Vec<PathBuf>,
    loaded: FxHashMap<PathBuf, Option<usize>>,
}

pub fn load(
    root: &Path,
    read: &mut dyn FnMut(&Path) -> io::Result<Vec<u8>>,
    sources: &mut Sources,
) -> (Program, Vec<Diagnostic>) {
    let signatures = sources.add_prelude("/prelude/intrinsics", builtin::signatures());
    let (intrinsics, diagnostics) = algiz_syntax::parse(signatures, &sources[signatures].text);
    let program = Program { intrinsics, ..Program::default() };
    let mut loader = Loader {
        read,
        sources,
        program,
        diagnostics,
        open: Vec::new(),
        loaded: FxHashMap::default(),
    };
    loader.program.prelude = loader.load(Path::new(PRELUDE[0].0), None).expect("it is embedded");
    loader.program.root = loader.load(root, None).map(|at| loader.program.files[at].0);
    (loader.program, loader.diagnostics)
}

impl Loader<'_> {
    fn load(&mut self, path: &Path, import: Option<Span>) -> Option<usize> {
        let key = normalise(path);
        if let Some(start) = self.open.iter().position(|open| *open == key) {
            let cycle = self.open[start..].iter().chain([&key]).map(|it| it.display().to_string());
            let note = cycle.collect::<Vec<_>>().join(" imports ");
            self.fail(Diagnostic::error("these files import each other").note(note), import);
            return None;
        }
        if let Some(&loaded) = self.loaded.get(&key) {
            return loaded;
        }
        self.open.push(key.clone());
        let loaded = match self.add_source(path) {
            Ok(file) => Some(self.parse(file, path)),
            Err(why) => {
                self.fail(
                    Diagnostic::error(format!("cannot read {}: {why}", path.display())),
                    import,
                );
                None
            }
        };
        self.open.pop();
        self.loaded.insert(key, loaded);
        loaded
    }

    fn fail(&mut self, diagnostic: Diagnostic, import: Option<Span>) {
        let placed =
            import.into_iter().fold(diagnostic, |it, span| it.label(span, "imported here"));
        self.diagnostics.push(placed);
    }

    fn add_source(&mut self, path: &Path) -> Result<FileId, String> {
        if let Some(&(name, text)) = PRELUDE.iter().find(|(name, _)| path == Path::new(name)) {
            return Ok(self.sources.add_prelude(name, text));
        }
        if self.loaded.len() + self.open.len() > MAX_FILES {
            return Err(format!("a program has at most {MAX_FILES} files"));
        }
        let bytes = (self.read)(path).map_err(|error| error.to_string())?;
        let text = algiz_syntax::decode(&bytes).map_err(|error| error.to_string())?;
        Ok(self.sources.add(path.display().to_string(), text))
    }

    fn parse(&mut self, file: FileId, path: &Path) -> usize {
        let (decls, diagnostics) = algiz_syntax::parse(file, &self.sources[file].text);
        self.diagnostics.extend(diagnostics);
        let mut imports = Vec::new();
        decls.iter().for_each(|decl| imports_of_decl(decl, &mut imports));
        for (name, span) in imports {
            let folder = path.parent().unwrap_or(Path::new(""));
            let imported = normalise(&folder.join(format!("{name}.fut")));
            if let Some(at) = recurse(|| self.load(&imported, Some(span))) {
                self.program.imports.insert(span, at);
            }
        }
        self.program.files.push((file, decls));
        self.program.files.len() - 1
    }
}

/// Removes `.` and `..` by the text alone, so that a file reached by two routes is loaded once and
/// its abstract types are the same on both.
fn normalise(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for part in path.components() {
        match (part, normal.components().next_back()) {
            (Component::CurDir, _) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => _ = normal.pop(),
            _ => normal.push(part),
        }
    }
    normal
}

fn imports_of_decl(decl: &Decl, imports: &mut Vec<(Name, Span)>) {
    recurse(|| match &decl.kind {
        DeclKind::Module(_, module) | DeclKind::Open(module) => imports_of_module(module, imports),
        DeclKind::Local(decl) | DeclKind::Attributed(_, decl) => imports_of_decl(decl, imports),
        _ => {}
    });
}

fn imports_of_module(module: &Module, imports: &mut Vec<(Name, Span)>) {
    recurse(|| match &module.kind {
        ModuleKind::Import(name) => imports.push((name.clone(), module.span)),
        ModuleKind::Decls(decls) => decls.iter().for_each(|decl| imports_of_decl(decl, imports)),
        ModuleKind::Ascribe(inner, _) | ModuleKind::Lambda(_, _, inner) => {
            imports_of_module(inner, imports);
        }
        ModuleKind::Apply(function, arg) => {
            imports_of_module(function, imports);
            imports_of_module(arg, imports);
        }
        ModuleKind::Var(_) | ModuleKind::Error => {}
    });
}
