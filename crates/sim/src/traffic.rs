//! What an access costs a GPU's memory system. A warp's access is the byte address in each of its
//! active lanes, of an aligned element of at most 8 bytes.

use crate::code::LANES;

const SECTOR: usize = 32;
const BANKS: usize = 32;

/// The bytes of all sectors that a warp's access touches. It may reorder `addresses`.
#[inline]
pub fn sector_bytes(addresses: &mut [usize]) -> u64 {
    if !addresses.is_sorted() {
        addresses.sort_unstable();
    }
    let changes = addresses.windows(2).filter(|pair| pair[0] / SECTOR != pair[1] / SECTOR);
    (SECTOR * (1 + changes.count())) as u64
}

/// The bytes of all sectors that `len` bytes from `start` touch.
pub fn span_sector_bytes(start: usize, len: usize) -> u64 {
    let sectors = (start + len).div_ceil(SECTOR) - start / SECTOR;
    if len == 0 { 0 } else { (SECTOR * sectors) as u64 }
}

/// The passes that a warp's access to elements of `size` bytes takes, beyond the fewest in which
/// so many words can be served. Lanes that want one word share a pass. It may reorder `addresses`.
pub fn bank_conflicts(addresses: &mut [usize], size: usize) -> u64 {
    let bank = |address: usize| address / 4 % BANKS;
    let used = addresses.iter().fold(0u32, |used, &address| used | 1 << bank(address));
    if used.count_ones() as usize == addresses.len() {
        return 0;
    }
    addresses.sort_unstable();
    // The second word of an element is in the next bank, which is therefore just as busy.
    let (mut passes, mut elements) = ([0u8; LANES], 0);
    for same in addresses.chunk_by(|a, b| a / 4 == b / 4) {
        passes[bank(same[0])] += 1;
        elements += 1;
    }
    let fewest = (elements * size.div_ceil(4)).div_ceil(BANKS);
    u64::from(passes.into_iter().fold(0, u8::max)) - fewest as u64
}
