//! The ways to call an entry: blocking, async, queued and recorded.

use algiz_ir::core::Entry;

use super::names::Names;
use super::types::{self, Ty};
use super::{Module, RUNTIME, result};

/// A call of an entry, of which there is a method for each way.
pub struct Call {
    /// That of the blocking method.
    pub name: String,
    pub generics: String,
    pub parameters: Parameters,
    pub result: String,
    /// The expression that makes the result from `_results`.
    pub value: String,
    pub entry: String,
    pub trust: Trust,
}

/// What a method's `unsafe` rests on.
#[derive(Clone, Copy, PartialEq)]
pub enum Trust {
    Nothing,
    /// The check that it has run, for which it gives a brand.
    Check,
    /// The brands in its type, for which the entry leaves out guards.
    Brands,
}

#[derive(Default)]
pub struct Parameters {
    pub names: Vec<String>,
    list: String,
    /// The statements that gather the arguments in `_values`.
    gathering: String,
    scope: Names,
}

impl Module<'_> {
    /// `types` has the type of each parameter that has values. `brand` may change the type of one that
    /// is a single value, given that value's position.
    pub(super) fn parameters(
        &self,
        entry: &Entry,
        types: &[Ty],
        brand: impl Fn(usize, String) -> String,
    ) -> Parameters {
        let (mut all, mut at) = (Parameters::default(), 0);
        let params = entry.signature.params.iter().filter(|it| !it.layout.values().is_empty());
        for (param, ty) in params.zip(types) {
            let (name, owns) = (all.scope.value(&param.name), param.consumed);
            let text = match *ty {
                Ty::Value(ty) if owns || ty.rank == 0 => brand(at, types::value(ty)),
                Ty::Value(ty) => format!("&{}", brand(at, types::value(ty))),
                _ => self.types.text(ty, owns),
            };
            all.list += &format!(", {name}: {text}");
            let borrow = if owns { "&" } else { "" };
            all.gathering.extend(ty.parts(&name).into_iter().map(|(place, part)| match part {
                Ty::Value(_) => format!("        _values.push({place}.clone().into());\n"),
                _ => format!("        {RUNTIME}::Compound::put({borrow}{place}, &mut _values);\n"),
            }));
            // The entry works in place only on an array that nothing else holds.
            all.gathering.extend(owns.then(|| format!("        ::core::mem::drop({name});\n")));
            all.names.push(name);
            at += param.layout.values().len();
        }
        let values =
            format!("::std::vec::Vec::<{RUNTIME}::dynamic::DeviceValue>::with_capacity({at})");
        all.gathering.insert_str(0, &format!("        let mut _values = {values};\n"));
        all
    }

    pub(super) fn blocking(&mut self, call: &Call, docs: &str) {
        let results = match call.trust {
            Trust::Brands => {
                format!("unsafe {{ self.0.call_trusting({:?}, _values) }}?.0", call.entry)
            }
            _ => format!("self.0.call({:?}, _values)?.0", call.entry),
        };
        self.methods += &call.method(docs, &format!("fn {}", call.name), "", &results);
    }

    pub(super) fn asynchronous(&mut self, call: &Call) {
        let results = match call.trust {
            Trust::Brands => {
                format!("unsafe {{ self.0.call_trusting_async({:?}, _values) }}", call.entry)
            }
            _ => format!("self.0.call_async({:?}, _values)", call.entry),
        };
        let (docs, name) = self.twin(call, "async", "without blocking");
        self.methods +=
            &call.method(&docs, &format!("async fn {name}"), "", &(results + ".await?.0"));
    }

    pub(super) fn queued(&mut self, call: &Call) {
        let (docs, name) = self.twin(call, "queued", "but starts the call and returns");
        let Call { parameters: Parameters { list, gathering, .. }, result, value, entry, .. } =
            call;
        self.methods += &format!(
            "\n{docs}    pub fn {name}(&self{list}) -> {RUNTIME}::Pending<{result}> {{
{gathering}        self.0.queue({entry:?}, _values).typed(|_results| ::core::result::Result::Ok({value}))
    }}\n"
        );
    }

    pub(super) fn recorded(&mut self, call: &mut Call) {
        let (docs, name) =
            self.twin(call, "recorded", "but records its commands and does not wait");
        let [recorder, encoder] = ["recorder", "encoder"].map(|it| call.parameters.scope.value(it));
        let first = format!(
            ", {recorder}: &mut {RUNTIME}::Recorder, {encoder}: &mut {RUNTIME}::wgpu::CommandEncoder"
        );
        let arguments = format!("({encoder}, &self.0, {:?}, _values)", call.entry);
        let results = match call.trust {
            Trust::Brands => format!("unsafe {{ {recorder}.record_trusting{arguments} }}?"),
            _ => format!("{recorder}.record{arguments}?"),
        };
        let method = call.method(&docs, &format!("fn {name}"), &first, &results);
        self.methods += &format!("\n    {RUNTIME}::with_wgpu! {{{method}    }}\n");
    }

    /// The documentation and the name of another way to make a call.
    fn twin(&mut self, Call { name, .. }: &Call, suffix: &str, how: &str) -> (String, String) {
        let docs = format!("    /// Like [`{name}`](Self::{name}), {how}.\n");
        (docs, self.method_names.value(&format!("{name}_{suffix}")))
    }
}

impl Call {
    /// `first` are parameters before the entry's, and `results` gives the entry's flat results.
    fn method(&self, docs: &str, head: &str, first: &str, results: &str) -> String {
        let Self { generics, parameters: Parameters { list, gathering, .. }, value, .. } = self;
        let allowance =
            if self.trust == Trust::Nothing { "" } else { "    #[allow(unsafe_code)]\n" };
        format!(
            "\n{docs}{allowance}    pub {head}{generics}(&self{first}{list}) -> {} {{
{gathering}        let mut _results = {RUNTIME}::Results::from({results});
        ::core::result::Result::Ok({value})
    }}\n",
            result(&self.result)
        )
    }
}
