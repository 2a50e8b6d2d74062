//! The text form of a segmented operation. `per i:` heads the code that runs for each value of `i`.

use super::*;
use crate::core::print::{Binders, Print, Printer, put};

impl Print for SegOp {
    fn print(&self, p: &mut Printer) {
        put!(p, keyword(self), " ", self.level);
        if !self.segments.is_empty() {
            put!(p, " (", self.segments, ")");
        }
        put!(p, " (", self.index, " < ", self.width, ")", self.algorithm, " ");
        p.braced(|p| {
            let prefixes = self.segments.iter().filter(|dim| !dim.prefix.stmts.is_empty());
            prefixes.clone().for_each(|dim| section(p, dim.index, &dim.prefix.stmts));
            if prefixes.count() > 0 {
                section(p, self.index, &[]);
            }
            for Stage { code, folds } in &self.stages {
                p.stmts(&code.stmts);
                folds.iter().for_each(|fold| p.line_of(fold));
            }
            p.stmts(&self.body.stmts);
            if let Some(dim) = self.segments.last().filter(|_| !self.suffix.stmts.is_empty()) {
                section(p, dim.index, &self.suffix.stmts);
            }
            if !self.returns.is_empty() {
                p.line_of(&self.returns[..]);
            }
            self.writes.iter().for_each(|write| p.line_of(write));
        });
    }
}

fn keyword(op: &SegOp) -> &'static str {
    match op.folds().next() {
        _ if op.folds().any(|fold| fold.kind.is_scan()) => "segscan",
        Some(_) => "segred",
        None if op.writes.iter().any(|it| matches!(it.kind, WriteKind::Accumulate(_))) => "seghist",
        None => "segmap",
    }
}

fn section(p: &mut Printer, index: Var, stmts: &[Stmt]) {
    p.line_of("per ");
    put!(p, index, ":");
    p.stmts(stmts);
}

impl Print for Level {
    fn print(&self, p: &mut Printer) {
        put!(p, format!("{self:?}").to_lowercase());
    }
}

impl Print for Algorithm {
    fn print(&self, p: &mut Printer) {
        match self {
            Self::Unscheduled | Self::Direct => {}
            Self::Jammed(copies) => put!(p, format!(" jammed by {copies}")),
            Self::Strips(length) => put!(p, format!(" in strips of {length}")),
            Self::Transposed(side) => put!(p, format!(" transposed in tiles of {side}")),
            Self::Chunks { lanes: 1 } => put!(p, " in chunks"),
            Self::Chunks { lanes } => put!(p, format!(" in chunks of {lanes} lanes")),
            Self::SegmentChunks { count, strided } => {
                put!(p, " in ", count, if *strided { " strided chunks" } else { " chunks" });
            }
            Self::RegisterTile(lanes) => put!(p, format!(" in register tiles of {lanes}")),
            Self::Blocks(blocks) => {
                let sides = vec![blocks.side().to_string(); blocks.axes].join(" by ");
                put!(p, format!(" in blocks of {sides}, {} deep", blocks.depth));
            }
            Self::Spans => put!(p, " in spans"),
            Self::LookBack => put!(p, " by look-back"),
        }
    }
}

impl Print for Dim {
    fn print(&self, p: &mut Printer) {
        put!(p, self.index, " < ", self.width);
    }
}

impl Print for SegFold {
    fn print(&self, p: &mut Printer) {
        put!(p, Binders(&self.outs), " = ");
        match &self.kind {
            FoldKind::Reduce => put!(p, "reduce "),
            FoldKind::Scan => put!(p, "scan "),
            FoldKind::Upsweep => put!(p, "upsweep "),
            FoldKind::Downsweep(totals) => put!(p, "downsweep (", totals, ") "),
        }
        put!(p, self.terms, self.monoid);
    }
}

impl Print for Return {
    fn print(&self, p: &mut Printer) {
        put!(p, self.value);
    }
}

impl Print for Write {
    fn print(&self, p: &mut Printer) {
        let verb = match self.kind {
            WriteKind::Scatter => "scatter ",
            WriteKind::Append(_) => "append ",
            WriteKind::Accumulate(_) => "accumulate ",
        };
        put!(p, verb, self.values, " into ", self.dests, " at ", self.slot);
        put!(p, if self.in_bounds { " in_bounds" } else { "" });
        match &self.kind {
            WriteKind::Scatter => {}
            WriteKind::Append(cursors) => put!(p, " by cursors ", cursors),
            WriteKind::Accumulate(monoid) => put!(p, monoid),
        }
    }
}

impl Print for Cursor {
    fn print(&self, p: &mut Printer) {
        for (k, (atom, factor)) in self.0.iter().enumerate() {
            put!(p, if k == 0 { "" } else { " + " });
            match (atom, factor) {
                (Atom::Const(_), _) if *atom == Atom::size(1) => put!(p, factor.to_string()),
                (_, 1) => put!(p, atom),
                _ => put!(p, format!("{factor} * "), atom),
            }
        }
    }
}
