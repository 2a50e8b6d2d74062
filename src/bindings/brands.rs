//! A type for each fact that some entry asks of an array, a method that checks it, and for each such
//! entry a method that takes the branded array and skips the guard.
//!
//! A fact has a lifetime for each size or scalar that it speaks of, so it fits no other.

use std::collections::{BTreeMap, BTreeSet};

use algiz_ir::core::{Brand, Brands, Entry, Input, Role};

use super::names::documentation;
use super::{Module, Parameters, RUNTIME, types};

/// The name of each fact's type, by the place of its checker among the entries.
type Facts = BTreeMap<usize, String>;

impl Module<'_> {
    pub(super) fn brands(&mut self, written: &[(&Entry, String)]) {
        let branded = written.iter().filter_map(|(entry, method)| match &entry.role {
            Role::Written(brands) => Some((entry, method, brands)),
            _ => None,
        });
        let mut facts = Facts::new();
        for (entry, method, brands) in branded.clone() {
            for (value, brand) in &brands.inputs {
                let mut params = entry.signature.params.iter().flat_map(|param| {
                    std::iter::repeat_n(&param.name, param.layout.values().len())
                });
                let name = format!("{method} {}", params.nth(*value).expect("it is an input"));
                let fact = facts.entry(brand.checker).or_insert_with(|| self.fact(&name, brand));
                self.checker(&name, fact, brand);
            }
        }
        for (entry, method, brands) in branded {
            let output = brands.output.as_ref().filter(|it| facts.contains_key(&it.checker));
            if output.is_some() || !brands.inputs.is_empty() {
                self.branded(entry, method, brands, output, &facts);
            }
        }
    }

    fn fact(&mut self, hint: &str, brand: &Brand) -> String {
        let name = self.types.names.ty(hint);
        let (generics, names) = (generics(0..brand.operands.len()), self.operand_types(brand));
        let docs = documentation(&format!("The fact that {}.", brand.claim)).replace("    #", "#");
        self.types.items.push(format!(
            "{docs}#[derive(Debug)]\npub struct {name}{generics}(::core::marker::PhantomData<({})>);\n",
            names.iter().flat_map(|name| [name, ","]).collect::<String>()
        ));
        name
    }

    fn operand_types(&self, brand: &Brand) -> Vec<String> {
        let inputs = self.program.entries[brand.checker].signature.inputs();
        let named = |(k, &ty)| format!("{RUNTIME}::Named<'n{k}, {}>", types::value(ty));
        inputs[..brand.operands.len()].iter().enumerate().map(named).collect()
    }

    fn checker(&mut self, hint: &str, fact: &str, brand: &Brand) {
        let (checker, count) = (&self.program.entries[brand.checker], brand.operands.len());
        let operands = self.operand_types(brand);
        let parameters = self.parameters(checker, |at, ty| operands.get(at).cloned().unwrap_or(ty));
        let (array, generics) =
            (types::value(checker.signature.inputs()[count]), generics(0..count));
        let ty = format!("{RUNTIME}::Branded<{array}, {fact}{generics}>");
        let subject = parameters.values[count].trim_end_matches(".into()");
        let call = format!("self.0.call({:?}, {})", checker.name, parameters.passed());
        let about =
            format!("Checks once that {}, and gives the array with that brand.", brand.claim);
        let head = format!("fn {}{generics}", self.method_names.value(&format!("check {hint}")));
        self.trusted(&documentation(&about), &head, &parameters, [&ty, &call, &assume(subject)]);
    }

    fn branded(
        &mut self,
        entry: &Entry,
        method: &str,
        of: &Brands,
        output: Option<&Brand>,
        facts: &Facts,
    ) {
        let all = of.inputs.iter().map(|(_, brand)| brand).chain(output);
        let named: BTreeSet<Input> = all.flat_map(|brand| brand.operands.iter().copied()).collect();
        let lifetime = |input: &Input| named.range(..input).count();
        let with_fact = |ty: String, brand: &Brand| {
            let (fact, generics) =
                (&facts[&brand.checker], generics(brand.operands.iter().map(lifetime)));
            format!("{RUNTIME}::Branded<{ty}, {fact}{generics}>")
        };
        let parameters = self.parameters(entry, |at, ty| {
            let own = of.inputs.iter().filter(|(value, _)| *value == at);
            let ty = own.fold(ty, |ty, (_, brand)| with_fact(ty, brand));
            named.iter().filter(|input| input.value == at).fold(ty, |ty, input| {
                let n = lifetime(input);
                match input.dimension {
                    Some(dim) => format!("{RUNTIME}::Branded<{ty}, {RUNTIME}::Size<'n{n}, {dim}>>"),
                    None => format!("{RUNTIME}::Named<'n{n}, {ty}>"),
                }
            })
        });
        let (ty, value) = self.types.output(&entry.signature.result, &entry.name);
        let (ty, value) = match output {
            Some(brand) => (with_fact(ty, brand), assume(&value)),
            None => (ty, value),
        };
        let target = of.trusting.map_or(entry, |at| &self.program.entries[at]);
        let call = format!(
            "unsafe {{ self.0.call_trusting({:?}, {}) }}",
            target.name,
            parameters.passed()
        );
        let docs =
            format!("    /// Like [`{method}`](Self::{method}), with brands in place of guards.\n");
        let name = self.method_names.value(&format!("{method}_branded"));
        let head = format!("fn {name}{}", generics(0..named.len()));
        self.trusted(&docs, &head, &parameters, [&ty, &call, &value]);
    }

    /// A method whose `unsafe` rests on the brands in its type, or on the check that it has run.
    fn trusted(&mut self, docs: &str, head: &str, parameters: &Parameters, parts: [&str; 3]) {
        self.method(&format!("{docs}    #[allow(unsafe_code)]\n"), head, parameters, parts);
    }
}

fn assume(array: &str) -> String {
    format!("unsafe {{ {RUNTIME}::Branded::assume({array}) }}")
}

fn generics(lifetimes: impl Iterator<Item = usize>) -> String {
    let lifetimes: Vec<_> = lifetimes.map(|k| format!("'n{k}")).collect();
    if lifetimes.is_empty() { String::new() } else { format!("<{}>", lifetimes.join(", ")) }
}
