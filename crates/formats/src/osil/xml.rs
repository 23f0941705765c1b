//! Walks an XML document element by element. It has no document types, so no entity is ever fetched or expanded.

use std::borrow::Cow;

use quick_xml::events::Event as Token;
use quick_xml::events::attributes::Attributes;

use crate::ReadError;
use crate::error::quoted;
use crate::limits;
use crate::source::{Result, Source};

pub struct Xml<'a> {
    source: &'a Source<'a>,
    tokens: quick_xml::Reader<&'a [u8]>,
    /// The names of the elements that have been entered and not left.
    open: Vec<&'a str>,
    /// The attributes of the element that was entered last.
    attributes: &'a str,
    /// Whether that element is written `<name/>` and has not been left.
    is_empty: bool,
    /// The bytes that were taken from under `tokens`.
    bypassed: u64,
}

enum Event<'a> {
    Enter(&'a str),
    Text(&'a str),
    Leave,
}

impl<'a> Xml<'a> {
    pub fn new(source: &'a Source<'a>) -> Self {
        let mut tokens = quick_xml::Reader::from_str(source.text);
        // `event` matches the tags itself, on names that it need not copy.
        tokens.config_mut().check_end_names = false;
        tokens.config_mut().trim_text_start = true;
        Self { source, tokens, open: Vec::new(), attributes: "", is_empty: false, bypassed: 0 }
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
        let mut text = &self.attributes[..0];
        loop {
            match self.event()? {
                Event::Text(piece) if text.is_empty() => text = piece,
                // References cut a text into pieces.
                Event::Text(piece) => {
                    text = &self.source.text[self.source.offset(text)..self.source.offset(piece) + piece.len()];
                }
                Event::Leave => return Ok(text),
                Event::Enter(child) => return Err(self.unsupported(child)),
            }
        }
    }

    /// Passes a child that is just `<el>number</el>`, if that comes next, and returns the number's text.
    /// Most of a large file consists of these, and this is several times as fast as three tokens.
    #[inline]
    pub fn plain_el(&mut self) -> Option<&'a str> {
        let rest = *self.tokens.get_ref();
        let content = rest.trim_ascii_start().strip_prefix(b"<el>").filter(|_| !self.is_empty)?;
        let length = content.iter().position(|byte| !matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+' | b'e' | b'E'))?;
        let after = content[length..].strip_prefix(b"</el>")?;
        *self.tokens.get_mut() = after;
        self.bypassed += (rest.len() - after.len()) as u64;
        Some(&self.source.text[self.source.text.len() - content.len()..][..length])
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
        if self.attributes.is_empty() {
            return Ok(values);
        }
        for attribute in Attributes::new(self.attributes, 0).with_checks(false) {
            let attribute = attribute.map_err(|error| self.malformed(self.attributes, error))?;
            let (name, Cow::Borrowed(value)) = (attribute.key.0, attribute.value) else {
                return Err(self.malformed(self.attributes, "an attribute is not part of the text"));
            };
            let Some(position) = names.iter().position(|&known| known == name) else {
                if name == "xmlns" || name.contains(':') {
                    continue;
                }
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
        let unknown = |_| self.source.error(text, format!("{} holds an unknown entity", quoted(text)));
        quick_xml::escape::unescape(text).map(Cow::into_owned).map_err(unknown)
    }

    pub fn unsupported(&self, element: &str) -> ReadError {
        self.source.error(element, format!("the element {} is not supported here", quoted(element)))
    }

    fn event(&mut self) -> Result<Event<'a>> {
        if std::mem::take(&mut self.is_empty) {
            self.open.pop();
            return Ok(Event::Leave);
        }
        loop {
            let token = self.tokens.read_event();
            let token = token
                .map_err(|error| self.malformed(self.text_from(self.bypassed + self.tokens.error_position()), error))?;
            match token {
                Token::Start(tag) => return self.enter(self.within_text(&tag), tag.name().0.len()),
                Token::Empty(tag) => {
                    self.is_empty = true;
                    return self.enter(self.within_text(&tag), tag.name().0.len());
                }
                Token::End(tag) => return self.close(local(self.within_text(&tag))),
                Token::Text(text) => return Ok(Event::Text(self.within_text(text.trim_ascii()))),
                Token::CData(text) => return Ok(Event::Text(self.within_text(text.trim_ascii()))),
                Token::GeneralRef(name) => {
                    let with_delimiters = self.source.offset(&name).saturating_sub(1) as u64;
                    return Ok(Event::Text(self.text_from(with_delimiters).get(..name.len() + 2).unwrap_or_default()));
                }
                Token::DocType(text) => return Err(self.source.error(&text, "a DOCTYPE is not supported")),
                Token::Comment(_) | Token::Decl(_) | Token::PI(_) => {}
                Token::Eof => {
                    let cut_short =
                        |open| self.source.error(self.source.end(), format!("the file ends before </{open}>"));
                    return self.open.last().map_or(Ok(Event::Leave), |open| Err(cut_short(open)));
                }
            }
        }
    }

    fn enter(&mut self, tag: &'a str, name_length: usize) -> Result<Event<'a>> {
        if self.open.len() >= limits::NESTING {
            let cause = format!("elements are nested deeper than the limit of {}", limits::NESTING);
            return Err(self.source.error(tag, cause));
        }
        let (name, attributes) = tag.split_at_checked(name_length).unwrap_or((tag, ""));
        let name = local(name);
        self.attributes = attributes;
        self.open.push(name);
        Ok(Event::Enter(name))
    }

    fn close(&mut self, name: &str) -> Result<Event<'a>> {
        match self.open.pop().unwrap_or_default() {
            open if open == name => Ok(Event::Leave),
            open => Err(self.source.error(name, format!("expected </{open}>, found </{name}>"))),
        }
    }

    /// The same slice with the lifetime of the text, which the tokens hide.
    fn within_text(&self, piece: &str) -> &'a str {
        let start = self.source.offset(piece);
        self.source.text.get(start..start.saturating_add(piece.len())).unwrap_or_default()
    }

    fn text_from(&self, position: u64) -> &'a str {
        self.source.text.get(position as usize..).unwrap_or(self.source.end())
    }

    fn malformed(&self, at: &str, error: impl std::fmt::Display) -> ReadError {
        self.source.error(at, format!("malformed XML: {error}"))
    }
}

/// A name without its namespace prefix.
fn local(name: &str) -> &str {
    name.bytes().position(|byte| byte == b':').map_or(name, |colon| &name[colon + 1..])
}
