//! From a file to text: decompression, encodings and line ends.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::MultiGzDecoder;

use crate::{ReadError, limits};

/// The text of a file, gunzipped and decoded, without a byte order mark or odd spaces. Lines end in LF or CRLF.
pub fn read_text(path: &Path) -> Result<String, ReadError> {
    let name = path.display().to_string();
    Ok(decode(&gunzip(&read_bytes(path)?, &name)?, &name)?.into_owned())
}

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>, ReadError> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
    // A pipe reports no size.
    let size = file.metadata().map_err(|error| unreadable(&name, &error))?.len();
    read_all(file, size, &name)
}

/// Reads `input`, which has at least `least_size` bytes, to its end.
pub(crate) fn read_all(input: impl Read, least_size: u64, name: &str) -> Result<Vec<u8>, ReadError> {
    let mut bytes = Vec::new();
    if least_size <= limits::FILE_BYTES {
        bytes.try_reserve_exact(least_size as usize).map_err(|error| unreadable(name, &error.into()))?;
        input.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes).map_err(|error| unreadable(name, &error))?;
    }
    if least_size.max(bytes.len() as u64) > limits::FILE_BYTES {
        let cause = format!("the file is larger than the limit of {} GiB", limits::FILE_BYTES >> 30);
        return Err(ReadError::in_file(name, cause));
    }
    Ok(bytes)
}

fn unreadable(name: &str, error: &io::Error) -> ReadError {
    match error.kind() {
        ErrorKind::OutOfMemory => ReadError::in_file(name, "the file does not fit into memory"),
        _ => ReadError::in_file(name, format!("cannot read the file: {error}")),
    }
}

/// Unpacks `bytes` if they are gzipped, whatever the file is called.
pub(crate) fn gunzip<'a>(bytes: &'a [u8], name: &str) -> Result<Cow<'a, [u8]>, ReadError> {
    let others: [(&[u8], _); 4] =
        [(b"PK\x03\x04", "zip"), (b"BZh91AY", "bzip2"), (b"\xfd7zXZ", "xz"), (b"\x28\xb5\x2f\xfd", "zstd")];
    if let Some((_, kind)) = others.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(ReadError::in_file(name, format!("the file is packed with {kind}; unpack it, or use gzip")));
    }
    if !bytes.starts_with(b"\x1f\x8b") {
        return Ok(bytes.into());
    }
    let limit = limits::unpacked_bytes(bytes.len());
    let mut unpacked = Vec::new();
    match MultiGzDecoder::new(bytes).take(limit + 1).read_to_end(&mut unpacked) {
        Err(error) if error.kind() == ErrorKind::OutOfMemory => Err(unreadable(name, &error)),
        Err(error) => Err(ReadError::in_file(name, format!("the gzip data are damaged or cut short: {error}"))),
        Ok(size) if size as u64 > limit => {
            let cause = format!("the file unpacks to more than the limit of {} MiB; gunzip it first", limit >> 20);
            Err(ReadError::in_file(name, cause))
        }
        Ok(_) => Ok(unpacked.into()),
    }
}

fn decode<'a>(bytes: &'a [u8], name: &str) -> Result<Cow<'a, str>, ReadError> {
    let (marked, body) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] | [1..=255, 0, 0, 0, ..] | [0, 0, 0, 1..=255, ..] => {
            return Err(ReadError::in_file(name, "the file is binary or in the UTF-32 encoding; save it as UTF-8"));
        }
        [1..=255, 0, 1..=255, 0, ..] => (Some(UTF_16LE), bytes),
        [0, 1..=255, 0, 1..=255, ..] => (Some(UTF_16BE), bytes),
        _ => Encoding::for_bom(bytes).map_or((None, bytes), |(encoding, mark)| (Some(encoding), &bytes[mark..])),
    };
    let mut text = match (marked.unwrap_or(UTF_8).decode_without_bom_handling_and_without_replacement(body), marked) {
        (Some(text), _) => text,
        (None, Some(encoding)) => {
            return Err(ReadError::in_file(name, format!("the file starts as {} but is not valid", encoding.name())));
        }
        (None, None) => decode_legacy(body, name)?,
    };
    // DOS tools end a file with Ctrl-Z.
    if text.ends_with('\x1a') {
        text.to_mut().pop();
    }
    if text.match_indices('\r').any(|(at, _)| text.as_bytes().get(at + 1) != Some(&b'\n')) {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    // No early exit, so that the scan is vectorised.
    if text.bytes().fold(false, |found, byte| found | is_control(byte)) {
        let (before, rest) = text.as_bytes().split_at(text.bytes().take_while(|&byte| !is_control(byte)).count());
        return Err(ReadError::after(name, before, format!("the control character {:#04x} is not text", rest[0])));
    }
    Ok(with_plain_spaces(text))
}

fn is_control(byte: u8) -> bool {
    (byte < b' ') & (byte != b'\t') & (byte != b'\n') & (byte != b'\r') & (byte != b'\x0c')
}

/// Decodes text that is not UTF-8, in the encoding that its XML declaration names or else as Windows-1252.
fn decode_legacy<'a>(bytes: &'a [u8], name: &str) -> Result<Cow<'a, str>, ReadError> {
    if let Some(encoding) = declared_encoding(bytes).filter(|&encoding| encoding != UTF_8) {
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
        return text.ok_or_else(|| ReadError::in_file(name, format!("the file is not valid {}", encoding.name())));
    }
    // Windows-1252 gives every byte its own character, so a wrong guess keeps different names different.
    let valid = &bytes[..Encoding::utf8_valid_up_to(bytes)];
    log::warn!("{}", ReadError::after(name, valid, "the text is not UTF-8 and is read as Windows-1252"));
    Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0)
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, value) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    Encoding::for_label(value.split(['"', '\'']).nth(1)?.as_bytes())
}

/// Whether `c` is a space beyond ASCII or has no width. Pasted text holds them, and they would hide in names.
pub(crate) fn is_odd_space(c: char) -> bool {
    !c.is_ascii() && (c.is_whitespace() || is_invisible(c))
}

fn is_invisible(c: char) -> bool {
    matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}')
}

/// Decodes a file that must not be empty.
pub(crate) fn nonempty_text<'a>(bytes: &'a [u8], name: &str) -> Result<Cow<'a, str>, ReadError> {
    let text = decode(bytes, name)?;
    if text.trim().is_empty() { Err(ReadError::in_file(name, "the file is empty")) } else { Ok(text) }
}

/// Turns odd spaces into plain ones, and drops those without width.
fn with_plain_spaces(text: Cow<'_, str>) -> Cow<'_, str> {
    if text.is_ascii() || !text.contains(is_odd_space) {
        return text;
    }
    text.chars().filter(|&c| !is_invisible(c)).map(|c| if is_odd_space(c) { ' ' } else { c }).collect()
}
