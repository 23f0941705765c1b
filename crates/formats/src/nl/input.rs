//! The letters, integers and numbers in the body of an `.nl` file, whether it is text or binary.

use std::fmt::Display;

use crate::ReadError;
use crate::error::quoted;
use crate::source::{Result, Source};

#[derive(Clone)]
pub struct Input<'a> {
    source: &'a Source<'a>,
    /// The whole file; for text, as decoded.
    bytes: &'a [u8],
    at: usize,
    encoding: Encoding,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

impl<'a> Input<'a> {
    pub fn text(source: &'a Source<'a>, body: &str) -> Self {
        Self { source, bytes: source.text.as_bytes(), at: source.offset(body), encoding: Encoding::Text }
    }

    pub fn binary(source: &'a Source<'a>, bytes: &'a [u8], at: usize, is_big_endian: bool) -> Self {
        Self { source, bytes, at, encoding: if is_big_endian { Encoding::BigEndian } else { Encoding::LittleEndian } }
    }

    /// An error at the item that was read last.
    #[cold]
    pub fn error(&self, cause: impl Display) -> ReadError {
        if self.encoding == Encoding::Text {
            ReadError::after(self.source.name, self.bytes[..self.at].trim_ascii_end(), cause)
        } else {
            ReadError::in_file(self.source.name, format!("{cause} (before byte {})", self.at))
        }
    }

    pub fn is_text(&self) -> bool {
        self.encoding == Encoding::Text
    }

    #[inline]
    pub fn is_at_end(&mut self) -> bool {
        while self.encoding == Encoding::Text {
            match self.bytes.get(self.at) {
                Some(b'#') => self.at += self.bytes[self.at..].iter().take_while(|&&byte| byte != b'\n').count(),
                Some(byte) if byte.is_ascii_whitespace() => self.at += 1,
                _ => break,
            }
        }
        self.at == self.bytes.len()
    }

    /// Moves to the start of the next line.
    #[inline]
    pub fn next_line(&mut self) -> Result<()> {
        if self.is_at_end() { Err(self.ends_early()) } else { Ok(()) }
    }

    /// The letter or digit that opens the next line.
    #[inline]
    pub fn letter(&mut self) -> Result<u8> {
        self.next_line()?;
        self.at += 1;
        Ok(self.bytes[self.at - 1])
    }

    #[inline]
    pub fn integer(&mut self) -> Result<i32> {
        if self.encoding != Encoding::Text {
            return self.raw().map(i32::from_le_bytes);
        }
        let word = self.word()?;
        word.parse().map_err(|_| self.error(format!("{} is not an integer of 32 bits", quoted(word))))
    }

    #[inline]
    pub fn count(&mut self) -> Result<usize> {
        let value = self.integer()?;
        usize::try_from(value).map_err(|_| self.error(format!("the count or index {value} is negative")))
    }

    /// An index into `count` items.
    #[inline]
    pub fn index(&mut self, what: &str, count: usize) -> Result<usize> {
        match self.count()? {
            index if index < count => Ok(index),
            index => Err(self.error(format!("{what} index {index} with only {count} {what}s"))),
        }
    }

    pub fn short(&mut self) -> Result<f64> {
        if self.encoding == Encoding::Text {
            self.number()
        } else {
            self.raw().map(|raw| i16::from_le_bytes(raw).into())
        }
    }

    #[inline]
    pub fn number(&mut self) -> Result<f64> {
        if self.encoding == Encoding::Text {
            return self.source.number(self.word()?);
        }
        let value = f64::from_le_bytes(self.raw()?);
        if value.is_nan() { Err(self.error("a value is not a number")) } else { Ok(value) }
    }

    /// Passes a number that is not needed, and so may be NaN.
    pub fn skip_number(&mut self) -> Result<()> {
        if self.encoding == Encoding::Text { self.word().map(drop) } else { self.raw::<8>().map(drop) }
    }

    /// Passes a string constant. As text it is `LENGTH:BYTES`, and may hold line breaks.
    pub fn skip_string(&mut self) -> Result<()> {
        if self.encoding != Encoding::Text {
            return self.name().map(drop);
        }
        let word = self.word()?;
        let Some((digits, _)) = word.split_once(':') else {
            return Err(self.error(format!("expected a string as LENGTH:TEXT, found {}", quoted(word))));
        };
        let end = (self.at - word.len() + digits.len() + 1).saturating_add(self.source.count(digits)?);
        let rest = self.bytes.get(end..).ok_or_else(|| self.ends_early())?;
        // Decoding may have made the string longer.
        self.at = end + rest.iter().take_while(|&&byte| byte != b'\n').count();
        Ok(())
    }

    pub fn name(&mut self) -> Result<&'a [u8]> {
        if self.encoding == Encoding::Text {
            return self.word().map(str::as_bytes);
        }
        let length = self.count()?;
        let name = self.bytes[self.at..].get(..length).ok_or_else(|| self.ends_early())?;
        self.at += length;
        Ok(name)
    }

    /// The next word on the current line.
    #[inline]
    fn word(&mut self) -> Result<&'a str> {
        let start = self.at + self.bytes[self.at..].iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        let length = self.bytes[start..].iter().take_while(|&&byte| byte > b' ' && byte != b'#').count();
        self.at = start + length;
        match self.source.text.get(start..self.at) {
            Some(word) if !word.is_empty() => Ok(word),
            _ if self.at == self.bytes.len() => Err(self.ends_early()),
            _ => Err(self.error("the line lacks a number")),
        }
    }

    /// The next bytes, least significant first.
    fn raw<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut raw = *self.bytes[self.at..].first_chunk().ok_or_else(|| self.ends_early())?;
        self.at += N;
        if self.encoding == Encoding::BigEndian {
            raw.reverse();
        }
        Ok(raw)
    }

    #[cold]
    fn ends_early(&self) -> ReadError {
        self.error("the file ends within a segment")
    }
}
