//! Walks an XML document element by element. It has no document types, so no entity is ever fetched or expanded.

use xmlparser::{ElementEnd, Token, Tokenizer};

use crate::ReadError;
use crate::error::quoted;
use crate::limits;
use crate::source::{Result, Source};

pub struct Xml<'a> {
    source: &'a Source<'a>,
    tokens: Tokenizer<'a>,
    /// The names of the elements that have been entered and not left.
    open: Vec<&'a str>,
    /// The attributes of the element that was entered last.
    attributes: Vec<(&'a str, &'a str)>,
    /// Whether that element is written `<name/>` and has not been left.
    is_empty: bool,
}

enum Event<'a> {
    Enter(&'a str),
    Text(&'a str),
    Leave,
}

impl<'a> Xml<'a> {
    pub fn new(source: &'a Source<'a>) -> Self {
        let tokens = Tokenizer::from(source.text.trim_start());
        Self { source, tokens, open: Vec::new(), attributes: Vec::new(), is_empty: false }
    }

    /// Enters the next child of the current element, or leaves the element if it has no more.
    pub fn child(&mut self) -> Result<Option<&'a str>> {
        match self.event()? {
            Event::Enter(name) => Ok(Some(name)),
            Event::Leave => Ok(None),
            Event::Text(text) => Err(self.source.error(text, format!("unexpected text {}", quoted(text)))),
        }
    }

    /// Like [`Self::child`], where every child must be called `name`.
    pub fn child_named(&mut self, name: &str) -> Result<Option<&'a str>> {
        match self.child()? {
            Some(other) if other != name => Err(self.unsupported(other)),
            child => Ok(child),
        }
    }

    /// Leaves the current element, which must have no more content.
    pub fn leave(&mut self) -> Result<()> {
        self.child()?.map_or(Ok(()), |child| Err(self.unsupported(child)))
    }

    /// Leaves the current element and returns its text.
    pub fn text(&mut self) -> Result<&'a str> {
        let element = self.open.last().copied().unwrap_or_default();
        match self.event()? {
            Event::Text(text) => self.leave().map(|()| text),
            Event::Leave => Ok(&element[..0]),
            Event::Enter(child) => Err(self.unsupported(child)),
        }
    }

    /// Leaves the current element, whatever it holds.
    pub fn skip(&mut self) -> Result<()> {
        let depth = self.open.len();
        while self.open.len() >= depth.max(1) {
            self.event()?;
        }
        Ok(())
    }

    /// The values of the attributes `names`. Any other is refused, since it may change what the element means.
    pub fn attributes<const N: usize>(&self, names: [&str; N]) -> Result<[Option<&'a str>; N]> {
        let mut values = [None; N];
        for &(name, value) in &self.attributes {
            let Some(position) = names.iter().position(|&known| known == name) else {
                return Err(self.source.error(name, format!("the attribute {} is not supported", quoted(name))));
            };
            if values[position].replace(value.trim_ascii()).is_some() {
                return Err(self.source.error(name, format!("the attribute {} is given twice", quoted(name))));
            }
        }
        Ok(values)
    }

    /// Replaces character references and the five predefined entities.
    pub fn unescape(&self, text: &str) -> Result<String> {
        let mut pieces = text.split('&');
        let mut plain = String::from(pieces.next().unwrap_or_default());
        for piece in pieces {
            let Some((c, rest)) = piece.split_once(';').and_then(|(name, rest)| Some((character(name)?, rest))) else {
                return Err(self.source.error(text, format!("{} holds an unknown entity", quoted(text))));
            };
            plain.push(c);
            plain.push_str(rest);
        }
        Ok(plain)
    }

    pub fn unsupported(&self, element: &str) -> ReadError {
        self.source.error(element, format!("the element {} is not supported here", quoted(element)))
    }

    fn event(&mut self) -> Result<Event<'a>> {
        if std::mem::take(&mut self.is_empty) {
            self.open.pop();
            return Ok(Event::Leave);
        }
        while let Some(token) = self.tokens.next() {
            match token.map_err(|error| self.malformed(error))? {
                Token::ElementStart { local, .. } if self.open.len() >= limits::NESTING => {
                    let cause = format!("elements are nested deeper than the limit of {}", limits::NESTING);
                    return Err(self.source.error(local.as_str(), cause));
                }
                Token::ElementStart { local, .. } => {
                    self.open.push(local.as_str());
                    self.attributes.clear();
                }
                Token::Attribute { prefix, local, value, .. } if prefix.is_empty() && local.as_str() != "xmlns" => {
                    self.attributes.push((local.as_str(), value.as_str()));
                }
                Token::ElementEnd { end: ElementEnd::Close(_, name), .. } => {
                    return match self.open.pop().unwrap_or_default() {
                        open if open == name.as_str() => Ok(Event::Leave),
                        open => Err(self.source.error(name.as_str(), format!("expected </{open}>, found </{name}>"))),
                    };
                }
                Token::ElementEnd { end, .. } => {
                    self.is_empty = end == ElementEnd::Empty;
                    return Ok(Event::Enter(self.open.last().copied().unwrap_or_default()));
                }
                Token::Text { text } | Token::Cdata { text, .. } if !text.as_str().trim_ascii().is_empty() => {
                    return Ok(Event::Text(text.as_str().trim_ascii()));
                }
                Token::DtdStart { span, .. } | Token::EmptyDtd { span, .. } => {
                    return Err(self.source.error(span.as_str(), "a DOCTYPE is not supported, nor are its entities"));
                }
                _ => {}
            }
        }
        match self.open.last() {
            Some(open) => Err(self.source.error(self.source.end(), format!("the file ends before </{open}>"))),
            None => Ok(Event::Leave),
        }
    }

    fn malformed(&self, error: xmlparser::Error) -> ReadError {
        let line = self.source.text.trim_start().lines().nth((error.pos().row as usize).saturating_sub(1));
        self.source.error(line.unwrap_or(self.source.end()), format!("malformed XML: {error}"))
    }
}

fn character(entity: &str) -> Option<char> {
    match entity {
        "amp" => Some('&'),
        "lt" => Some('<'),
        "gt" => Some('>'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        _ => char::from_u32(match entity.strip_prefix("#x") {
            Some(hexadecimal) => u32::from_str_radix(hexadecimal, 16).ok()?,
            None => entity.strip_prefix('#')?.parse().ok()?,
        }),
    }
}
