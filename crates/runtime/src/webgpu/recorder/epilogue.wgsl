// Ends a recorded call: notes that it ran in its turn, and keeps the first failure.

struct Call {
    // The call's number, the low word first.
    number: vec2<u32>,
    // Its program's place among those of the recorder.
    program: u32,
}

struct Ledger {
    // The low word of the number of the call that should come next.
    next: u32,
    out_of_turn: u32,
    // One more than the place of the program that failed first, or 0.
    failed: u32,
    failed_call: array<u32, 2>,
}

@group(0) @binding(0) var<uniform> call: Call;
@group(0) @binding(1) var<storage, read_write> ledger: Ledger;
@group(0) @binding(2) var<storage, read_write> record: array<u32>;

const SERIAL = 0u;
const CUT_SHORT = 2u;
// A kernel goes on after a failure of its own serial number, and those start again in each call.
// No dispatch has this one.
const EARLIER_CALL = 0xffffffffu;

@compute @workgroup_size(1)
fn main() {
    if ledger.next != call.number.x && ledger.failed == 0u {
        ledger.out_of_turn = 1u;
    }
    ledger.next = call.number.x + 1u;
    if (record[SERIAL] | record[CUT_SHORT]) != 0u {
        record[SERIAL] = EARLIER_CALL;
        if ledger.failed == 0u {
            ledger.failed = call.program + 1u;
            ledger.failed_call = array(call.number.x, call.number.y);
        }
    }
}
