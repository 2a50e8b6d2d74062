//! Top-level constants. A root starts with the code of each that it uses, and then a call of an empty
//! function that [marks its end](FunctionKind::Constant).

use algiz_ir::core::{self, Block, FunctionKind, Op, Stmt};

use super::agreement::may_vary;
use super::call::Defined;
use super::value::Val;
use super::{Outcome, Specialiser};
use crate::tree::DefId;

impl<'a> Specialiser<'a> {
    pub(super) fn constant(&mut self, def: DefId, defined: &Defined<'a>) -> Outcome<Val<'a>> {
        if let Some(value) = self.constants.get(&def) {
            return Ok(value.clone());
        }
        let contract = std::mem::take(&mut self.contract);
        let result =
            self.in_mode(self.plain, |this| this.detached(|it| it.call(defined, Vec::new())));
        self.contract = contract;
        let (stmts, value) = result?;
        let takes_work = stmts.iter().any(|stmt| !matches!(stmt.op, Op::Table(_)));
        self.prologue.extend(stmts);
        if takes_work {
            let op = Op::Call { function: self.marker(def), args: Vec::new() };
            self.prologue.push(Stmt { outs: Vec::new(), op, span: self.tree[def].span });
        }
        self.constants.insert(def, value.clone());
        Ok(value)
    }

    /// Whether two evaluations of the constants so far may differ.
    pub(super) fn may_constants_vary(&self) -> bool {
        let mut computing = self.prologue.iter().filter(|stmt| match stmt.op {
            Op::Call { function, .. } => {
                self.functions[function.index()].kind != FunctionKind::Constant
            }
            _ => true,
        });
        computing.any(|stmt| may_vary(stmt, &self.code.vars))
    }

    fn marker(&mut self, def: DefId) -> core::FunctionId {
        *self.markers.entry(def).or_insert_with(|| {
            let (vars, params, requires, results, ensures) = Default::default();
            self.functions.push(core::Function {
                name: self.tree[def].name.to_string(),
                kind: FunctionKind::Constant,
                span: self.tree[def].span,
                vars,
                params,
                requires,
                body: Some(Block::default()),
                results,
                ensures,
            });
            core::FunctionId::new(self.functions.len() - 1)
        })
    }
}
