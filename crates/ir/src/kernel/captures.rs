//! What the functions of a kernel use of it. C has no nested functions, so there a call passes all this.

use std::collections::BTreeSet;

use super::{ArrayId, Atom, Block, Kernel, Space, Stmt, Var, walk};

/// What one function uses, itself or through its callees.
#[derive(Clone, Debug, Default)]
pub struct Captures {
    /// Parameters of the kernel.
    pub params: BTreeSet<Var>,
    /// The arrays that outlive a call.
    pub arrays: BTreeSet<ArrayId>,
    /// The private arrays that nothing else touches, and that it can therefore declare.
    pub own: BTreeSet<ArrayId>,
}

impl Kernel {
    /// The captures of each function, by its index.
    pub fn captures(&self) -> Vec<Captures> {
        let mut users = vec![0; self.arrays.len()];
        self.bodies().flat_map(touched).for_each(|array| users[array.index()] += 1);
        let is_own = |&array: &ArrayId| {
            users[array.index()] == 1 && matches!(self.arrays[array].space, Space::Private(_))
        };
        let params: BTreeSet<Var> = self.params.iter().copied().collect();
        let mut all: Vec<Captures> = Vec::new();
        for function in self.functions.values() {
            let (own, arrays) = touched(&function.body).into_iter().partition(is_own);
            let mut captures = Captures { params: BTreeSet::new(), arrays, own };
            walk(&function.body, &mut |stmt| {
                stmt.for_each_atom(|atom: Atom| {
                    captures.params.extend(atom.as_var().filter(|var| params.contains(var)));
                });
                if let Stmt::Call { function, .. } = stmt {
                    captures.params.extend(&all[function.index()].params);
                    captures.arrays.extend(&all[function.index()].arrays);
                }
            });
            all.push(captures);
        }
        all
    }
}

fn touched(body: &Block) -> BTreeSet<ArrayId> {
    let mut arrays = BTreeSet::new();
    walk(body, &mut |stmt| stmt.for_each_access(|array, _| _ = arrays.insert(array)));
    arrays
}
