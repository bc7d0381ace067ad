//! From the bytes that editors write to plain text.

/// UTF-8, UTF-16 with or without a byte-order mark, or any code page that keeps ASCII. Binary data has no text.
pub(super) fn to_text(bytes: Vec<u8>) -> Option<String> {
    let text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => from_utf16(&bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => from_utf16(&bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| from_code_page(error.as_bytes())),
    };
    (!text.trim_end_matches('\0').contains('\0')).then_some(text)
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// Only comments and titles hold other bytes than ASCII, so which code page it is does not matter: one character for
/// each byte keeps the columns.
fn from_code_page(bytes: &[u8]) -> String {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let before = std::iter::once(&0).chain(bytes);
    // A Shift-JIS character may end in the byte of a backslash, which would join the next line to a comment.
    bytes
        .iter()
        .zip(before)
        .map(|(&byte, &before)| if byte == b'\\' && before > 0x80 { '?' } else { byte.into() })
        .collect()
}

/// Leaves one kind of line end, and undoes what word processors and web pages do to blanks and minus signs.
pub(super) fn tidy(mut text: String) -> String {
    text.truncate(text.trim_end_matches(['\0', '\u{1a}']).len());
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    if text.is_ascii() {
        return text;
    }
    let plain = |c| match c {
        '\u{feff}' | '\u{200b}' => None,
        '\u{a0}' | '\u{2009}' | '\u{202f}' | '\u{3000}' => Some(' '),
        '\u{2212}' => Some('-'),
        other => Some(other),
    };
    text.chars().filter_map(plain).collect()
}
