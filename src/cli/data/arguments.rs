//! Reads an entry's arguments from files in turn, each in whatever format it has.

use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use algiz_value::{Layout, Signature, Value, ValueType, data};

use super::archive::{self, Npz};
use super::table::{self, Table};
use crate::cli::files;
use crate::failure::{Failure, Outcome};
use crate::render;

/// One of the scalars and arrays that an entry takes.
struct Input<'a> {
    param: &'a str,
    /// The fields that lead from the parameter to it.
    path: Vec<String>,
    ty: ValueType,
}

struct Reader<'a> {
    inputs: Vec<Input<'a>>,
    /// Those read so far.
    values: Vec<Value>,
    /// The file at hand, unless it is standard input.
    file: Option<&'a Path>,
}

/// Reads the files in turn, or else standard input. Each holds one or more of the arguments.
pub fn arguments(paths: &[PathBuf], signature: &Signature) -> Outcome<Vec<Value>> {
    let (mut inputs, stdin) = (Vec::new(), [PathBuf::from("-")]);
    for param in &signature.params {
        list_inputs(&param.name, Vec::new(), &param.layout, &mut inputs);
    }
    // Nobody should have to press Ctrl-D to give no arguments.
    if paths.is_empty() && inputs.is_empty() && io::stdin().is_terminal() {
        return Ok(Vec::new());
    }
    let paths = if paths.is_empty() { &stdin } else { paths };
    let mut reader = Reader { inputs, values: Vec::new(), file: None };
    for (at, path) in paths.iter().enumerate() {
        reader.file = (*path != stdin[0]).then_some(path);
        reader.read_file(at + 1 == paths.len())?;
    }
    if !reader.rest().is_empty() {
        return Err(Failure::usage(format!("no file is left for {}", reader.argument(0))));
    }
    Ok(reader.values)
}

fn list_inputs<'a>(param: &'a str, path: Vec<String>, layout: &Layout, all: &mut Vec<Input<'a>>) {
    let to = |field: &dyn Display| [&path[..], &[field.to_string()]].concat();
    match layout {
        Layout::Value(ty) => all.push(Input { param, path, ty: *ty }),
        Layout::Tuple(parts) => {
            parts.iter().enumerate().for_each(|(at, part)| list_inputs(param, to(&at), part, all));
        }
        Layout::Record(fields) => {
            fields.iter().for_each(|(name, field)| list_inputs(param, to(name), field, all));
        }
        Layout::Opaque { values, .. } => {
            all.extend(values.iter().enumerate().map(|(at, &ty)| Input {
                param,
                path: to(&at),
                ty,
            }));
        }
    }
}

impl Reader<'_> {
    fn read_file(&mut self, is_last: bool) -> Outcome {
        let bytes = self.file.map_or_else(files::read_stdin, files::read)?;
        let bytes = archive::gunzip(bytes).map_err(|cause| self.cannot_unpack(cause))?;
        let next = self.rest().first().map(|input| input.ty);
        match (Npz::open(&bytes).map_err(|cause| self.cannot_unpack(cause))?, next) {
            (Some(npz), Some(_)) => self.read_npz(&npz),
            (Some(_), None) => Err(self.cannot_read(0, "since the entry takes no more arguments")),
            (None, Some(ty)) if table::is_table(self.file, &bytes, ty) => self.read_table(&bytes),
            (None, _) => self.read_values(&bytes, is_last),
        }
    }

    fn read_values(&mut self, bytes: &[u8], is_last: bool) -> Outcome {
        let types: Vec<_> = self.rest().iter().map(|input| input.ty).collect();
        let data = if is_last { data::read(bytes, &types) } else { data::read_some(bytes, &types) };
        let data = data.map_err(|error| self.cannot_read(error.value, format!("at {error}")))?;
        data.warnings.iter().for_each(|warning| self.warn(warning.value, warning));
        self.values.extend(data.values);
        Ok(())
    }

    /// Members go to the inputs of their names. Those that `np.savez` numbered, or a lone one, go in turn.
    fn read_npz(&mut self, npz: &Npz) -> Outcome {
        let named = self.by_name(|name| npz.find(name));
        let numbered: Vec<_> = (0..).map_while(|at| npz.find(&format!("arr_{at}"))).collect();
        let members = match &npz.members[..] {
            _ if !named.is_empty() => named,
            all if all.len() == numbered.len() => numbered,
            [lone] => vec![lone],
            all => {
                let names: Vec<_> =
                    all.iter().take(10).map(|it| format!("{:?}", it.name)).collect();
                let (names, wanted) = (names.join(", "), self.rest()[0].full_name());
                let cause = format!("since no array is named `{wanted}`; the archive has {names}");
                return Err(self.cannot_read(0, cause));
            }
        };
        for member in members {
            let refuse =
                |cause: &dyn Display| self.cannot_read(0, format!("in {:?}: {cause}", member.name));
            let input =
                self.rest().first().ok_or_else(|| refuse(&"the entry takes no more arguments"))?;
            let bytes = npz.read(member).map_err(|cause| refuse(&cause))?;
            let data = data::read(&bytes, &[input.ty]).map_err(|error| refuse(&error.message))?;
            self.values.extend(data.values);
        }
        Ok(())
    }

    /// Columns go to the one-dimensional inputs of their names, or else the table is one input.
    fn read_table(&mut self, bytes: &[u8]) -> Outcome {
        let table = Table::parse(bytes).map_err(|cause| self.cannot_read(0, cause))?;
        if let Some(doubt) = table.doubt() {
            self.warn(0, &doubt);
        }
        let vectors = self.rest().iter().take_while(|input| input.ty.rank == 1).count();
        let columns = self.by_name(|name| table.column_named(name));
        let columns: Vec<_> = columns.into_iter().take(vectors).map(Some).collect();
        for column in if columns.is_empty() { vec![None] } else { columns } {
            let array = table.array(self.rest()[0].ty, column);
            self.values.push(array.map_err(|cause| self.cannot_read(0, cause))?.into());
        }
        Ok(())
    }

    /// What `find` gives for each of the next inputs, until it gives nothing. An input is known as
    /// `p.x`, and as `x` if no other is.
    fn by_name<T>(&self, find: impl Fn(&str) -> Option<T>) -> Vec<T> {
        let is_unique = |name| self.inputs.iter().filter(|it| it.short_name() == name).count() == 1;
        let found = self.rest().iter().map_while(|input| {
            let short = Some(input.short_name()).filter(|&name| is_unique(name));
            find(&input.full_name()).or_else(|| find(short?))
        });
        found.collect()
    }

    fn rest(&self) -> &[Input<'_>] {
        &self.inputs[self.values.len()..]
    }

    /// Names the input that comes `ahead` after the next one.
    fn argument(&self, ahead: usize) -> String {
        let number = self.values.len() + ahead + 1;
        let name = |input: &Input| format!("argument {number} (`{}`)", input.param);
        self.rest().get(ahead).map_or("the input".into(), name)
    }

    fn place(&self, ahead: usize) -> String {
        let file = self.file.map_or(String::new(), |path| format!(" in {}", path.display()));
        self.argument(ahead) + &file
    }

    fn cannot_read(&self, ahead: usize, cause: impl Display) -> Failure {
        Failure::usage(format!("cannot read {}, {cause}", self.place(ahead)))
    }

    fn cannot_unpack(&self, cause: String) -> Failure {
        let file = self.file.unwrap_or("standard input".as_ref());
        Failure::usage(format!("cannot unpack {}: {cause}", file.display()))
    }

    fn warn(&self, ahead: usize, remark: &dyn Display) {
        files::report(&render::warning(&format!("in {}, at {remark}", self.place(ahead))));
    }
}

impl Input<'_> {
    fn full_name(&self) -> String {
        self.path.iter().fold(self.param.into(), |name, field| format!("{name}.{field}"))
    }

    fn short_name(&self) -> &str {
        self.path.last().map_or(self.param, String::as_str)
    }
}
