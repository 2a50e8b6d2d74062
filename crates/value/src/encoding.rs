//! A file's bytes to text with `\n` line ends and no byte-order mark.

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it is not text in UTF-8 or UTF-16")]
pub struct NotText;

/// Reads UTF-8, or UTF-16 with or without a byte-order mark. A byte of any other encoding becomes
/// U+FFFD, which readers accept only in a comment.
pub fn decode(bytes: &[u8]) -> Result<String, NotText> {
    let text = match utf16_order(bytes) {
        Some(unit) => {
            let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
            String::from_utf16_lossy(&units)
        }
        None => String::from_utf8_lossy(bytes).into_owned(),
    };
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\0') {
        return Err(NotText);
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// How to read a pair of bytes, if this is UTF-16. Without a mark, it shows in the zero byte that
/// each ASCII character has, always on the same side.
fn utf16_order(bytes: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    let (pairs, _) = bytes.as_chunks::<2>();
    let ascii_at = |side: usize| pairs.iter().filter(|p| p[side] != 0 && p[1 - side] == 0).count();
    let mostly = |side: usize| ascii_at(side) > 4 * ascii_at(1 - side) + pairs.len() / 16;
    match bytes {
        [0xff, 0xfe, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] => Some(u16::from_be_bytes),
        _ if !bytes.contains(&0) => None,
        _ if mostly(0) => Some(u16::from_le_bytes),
        _ if mostly(1) => Some(u16::from_be_bytes),
        _ => None,
    }
}
