//! Top-level constants. A loaded program keeps the results of each from the first call that needs them.
//!
//! They are kept only once the device has finished without a failure, so a constant that fails is tried
//! again by each call, and fails it. The program holds a reference to each array, so no plan writes to
//! one. Whoever computes a constant holds the device's driver, so two threads never both do.

use algiz_plan::FunctionId;

use super::{Held, Queue, call};
use crate::error::Result;
use crate::pool::Buffer;
use crate::program::Loaded;

/// The results of the constant `function`. It takes all of `args`.
pub fn value<'p>(
    queue: &mut Queue<'p>,
    function: FunctionId,
    args: &mut Vec<Held>,
) -> Result<&'p [Held]> {
    let (program, slot) = (queue.program, &queue.program.constants[function.index()]);
    if let Some(results) = slot.get() {
        args.clear();
        return Ok(results);
    }
    if !queue.is_recording() {
        let results = call(queue, function, std::mem::take(args))?;
        queue.wait()?;
        return Ok(slot.get_or_init(|| results));
    }
    // Recorded commands may run late or never, so the device computes it now, apart from them.
    let driver = &mut **program.device.driver();
    driver.begin();
    let mut own = Queue::new(program, driver);
    let outcome = value(&mut own, function, args).map(drop);
    own.finish().and(outcome)?;
    Ok(slot.get().expect("it was just computed"))
}

impl Loaded {
    /// The tables and the arrays of constants that it holds so far.
    pub(crate) fn lasting_buffers(&self) -> impl Iterator<Item = &Buffer> {
        let results = self.constants.iter().filter_map(|constant| constant.get()).flatten();
        let arrays = results.filter_map(|held| match held {
            Held::Buffer(buffer) => buffer.as_ref(),
            Held::Scalar(_) => None,
        });
        self.tables.iter().filter_map(|table| table.get()).chain(arrays)
    }
}
