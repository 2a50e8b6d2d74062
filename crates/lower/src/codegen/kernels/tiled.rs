//! Folds for hardware, in which neighbouring threads read neighbouring elements. Those that need no
//! order, and the halves of a scan, take `spans`. Everything else takes `lookback`.

use algiz_ir::core::Stmt;
use algiz_plan::Operand;

use super::group::Tuple;
use crate::analysis::order::{FusedGroup, Role};
use crate::codegen::host::Host;

impl<'a> Host<'_, 'a> {
    pub(super) fn tiled(&mut self, fused: &FusedGroup<'a>, stmts: &[&'a Stmt], width: Operand) {
        let tuple = Tuple::new(stmts, self.vars, self.module.target, self.module.tuning);
        if fused.has(Role::Rescan) {
            return self.rescan_spans(fused, stmts, &tuple, width);
        }
        let (columns, row) = match fused.members.iter().any(|it| it.role.looks_back(it.stmt)) {
            true => (self.look_back(fused, stmts, &tuple, width), 0i64.into()),
            false => self.add_up_spans(fused, stmts, &tuple, width),
        };
        let mut columns = &columns[..];
        for &stmt in &tuple.folds {
            let own = columns.split_off(..stmt.outs.len()).expect("each part has a column");
            self.reduced(stmt, own, row);
            if fused.has(Role::Totals) {
                self.carries.insert(stmt, own.to_vec());
            }
        }
    }
}
