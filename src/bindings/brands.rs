//! A type for each fact that some entry asks of an array, a method that checks it, and for each such
//! entry a method that takes the branded array and skips the guard.
//!
//! A fact has a lifetime for each size or scalar that it speaks of, so it fits no other.

use std::collections::BTreeSet;

use algiz_ir::core::{Brand, Entry, Input, Role};

use super::methods::{Call, Trust};
use super::names::{documentation, item_documentation};
use super::types::{self, Ty};
use super::{Module, RUNTIME, Written};

impl Module<'_> {
    /// Defines the facts that an entry is the first to ask for.
    pub(super) fn facts(&mut self, entry: &Entry, method: &str) {
        for (hint, brand) in branded_inputs(entry, method) {
            if self.facts.contains_key(&brand.checker) {
                continue;
            }
            let name = self.types.names.ty(&hint);
            let (generics, names) = (generics(0..brand.operands.len()), self.operand_types(brand));
            self.items += &format!(
                "{}#[derive(Debug)]\npub struct {name}{generics}(::core::marker::PhantomData<({})>);\n",
                item_documentation(&format!("The fact that {}.", brand.claim)),
                names.iter().flat_map(|name| [name, ","]).collect::<String>()
            );
            self.facts.insert(brand.checker, name);
        }
    }

    /// Adds the blocking methods that give brands.
    pub(super) fn checkers(&mut self, written: &[Written]) -> Vec<Call> {
        let inputs = written.iter().flat_map(|it| branded_inputs(it.entry, &it.method));
        inputs.map(|(hint, brand)| self.checker(&hint, brand)).collect()
    }

    fn operand_types(&self, brand: &Brand) -> Vec<String> {
        let inputs = self.program.entries[brand.checker].signature.inputs();
        let named = |(k, &ty)| format!("{RUNTIME}::Named<'n{k}, {}>", types::value(ty));
        inputs[..brand.operands.len()].iter().enumerate().map(named).collect()
    }

    fn checker(&mut self, hint: &str, brand: &Brand) -> Call {
        let (checker, count) = (&self.program.entries[brand.checker], brand.operands.len());
        let (operands, inputs) = (self.operand_types(brand), checker.signature.inputs());
        let types: Vec<_> = inputs.iter().copied().map(Ty::Value).collect();
        let parameters =
            self.parameters(checker, &types, |at, ty| operands.get(at).cloned().unwrap_or(ty));
        let (array, fact) = (types::value(inputs[count]), &self.facts[&brand.checker]);
        let call = Call {
            name: self.method_names.value(&format!("check {hint}")),
            generics: generics(0..count),
            result: format!("{RUNTIME}::Branded<{array}, {fact}{}>", generics(0..count)),
            value: assume(&format!("{}.clone()", parameters.names[count])),
            parameters,
            entry: checker.name.clone(),
            trust: Trust::Check,
        };
        let about =
            format!("Checks once that {}, and gives the array with that brand.", brand.claim);
        self.blocking(&call, &documentation(&about));
        call
    }

    /// Adds the blocking method that takes an entry's brands, if it has any.
    pub(super) fn branded(&mut self, written: &Written) -> Option<Call> {
        let Written { entry, method, params, result } = written;
        let Role::Written(of) = &entry.role else { return None };
        let output = of.output.as_ref().filter(|it| self.facts.contains_key(&it.checker));
        if output.is_none() && of.inputs.is_empty() {
            return None;
        }
        let all = of.inputs.iter().map(|(_, brand)| brand).chain(output);
        let named: BTreeSet<Input> = all.flat_map(|brand| brand.operands.iter().copied()).collect();
        let lifetime = |input: &Input| named.range(..input).count();
        let with_fact = |ty: String, brand: &Brand| {
            let (fact, generics) =
                (&self.facts[&brand.checker], generics(brand.operands.iter().map(lifetime)));
            format!("{RUNTIME}::Branded<{ty}, {fact}{generics}>")
        };
        let parameters = self.parameters(entry, params, |at, ty| {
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
        let (result, value) = (self.types.text(result, true), result.taken());
        let (result, value) = match output {
            Some(brand) => (with_fact(result, brand), assume(&value)),
            None => (result, value),
        };
        let call = Call {
            name: self.method_names.value(&format!("{method}_branded")),
            generics: generics(0..named.len()),
            parameters,
            result,
            value,
            entry: of.trusting.map_or(*entry, |at| &self.program.entries[at]).name.clone(),
            trust: Trust::Brands,
        };
        let docs =
            format!("    /// Like [`{method}`](Self::{method}), with brands in place of guards.\n");
        self.blocking(&call, &docs);
        Some(call)
    }
}

/// Each brand that an entry takes, with a name for it.
fn branded_inputs<'e>(entry: &'e Entry, method: &str) -> Vec<(String, &'e Brand)> {
    let Role::Written(brands) = &entry.role else { return Vec::new() };
    let params = entry.signature.params.iter();
    let params = params.flat_map(|it| std::iter::repeat_n(&it.name, it.layout.values().len()));
    let params: Vec<_> = params.collect();
    brands.inputs.iter().map(|(at, brand)| (format!("{method} {}", params[*at]), brand)).collect()
}

fn assume(array: &str) -> String {
    format!("unsafe {{ {RUNTIME}::Branded::assume({array}) }}")
}

fn generics(lifetimes: impl Iterator<Item = usize>) -> String {
    let lifetimes: Vec<_> = lifetimes.map(|k| format!("'n{k}")).collect();
    if lifetimes.is_empty() { String::new() } else { format!("<{}>", lifetimes.join(", ")) }
}
