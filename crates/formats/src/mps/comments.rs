//! Tells a `$` that starts a comment from one that starts a name.

use super::columns::Columns;
use super::fields::{Layout, is_in_fixed_name};
use super::section::{Section, section_named};
use crate::name_index::NameIndex;
use crate::number::parse_number;
use crate::source::set_kind;

/// What is known when a line is reached.
pub struct Comments<'r, 'a> {
    pub section: Section,
    pub rows: &'r NameIndex<'a>,
    pub columns: &'r Columns<'a>,
}

impl<'a> Comments<'_, 'a> {
    /// The line without its comment. `fields` is room to work in.
    pub fn strip(&self, mut line: &'a str, layout: Layout, fields: &mut Vec<&'a str>) -> &'a str {
        if !line.contains('$') {
            return line;
        }
        if matches!(layout, Layout::Fixed) && line.starts_with(' ') {
            let mut dollars = line.match_indices(" $").map(|(blank, _)| blank + 1);
            line = &line[..dollars.find(|&at| !is_in_fixed_name(line, at)).unwrap_or(line.len())];
            // A comment need not keep to the columns, and the fields up to it are found all the same.
            layout.split(line, fields);
        } else if self.section == Section::Columns && is_fixed_entry(line, fields) {
            return line;
        } else {
            Layout::Free.split(line, fields);
        }
        match (0..fields.len()).find(|&at| fields[at].starts_with('$') && !self.is_name(fields, at)) {
            Some(at) => &line[..fields[at].as_ptr().addr() - line.as_ptr().addr()],
            None => line,
        }
    }

    /// Whether the field `at` is a known name, or stands where its record brings in a new one.
    fn is_name(&self, fields: &[&str], at: usize) -> bool {
        let field = |at: usize| fields.get(at).copied().unwrap_or_default();
        if self.rows.contains(field(at)) || self.columns.contains(field(at)) {
            return true;
        }
        let is_word = !field(at).starts_with("$ ") && field(at) != "$";
        let is_number = |at| parse_number(field(at)).is_some();
        match (self.section, at) {
            (_, 1) if matches!(section_named(field(0)), Some(Section::Name | Section::ObjectiveName)) => is_word,
            (Section::ObjectiveName, 0) => is_word,
            (Section::Rows, 1) => field(0).len() == 1,
            (Section::Columns, 0) if field(1).eq_ignore_ascii_case("'MARKER'") => true,
            (Section::Columns | Section::Sides | Section::Ranges, 0) => self.rows.contains(field(1)) && is_number(2),
            (Section::Bounds, 1) => field(0).len() == 2,
            (Section::Bounds, 2) => field(0).len() == 2 && is_word && !self.columns.contains(field(1)),
            (Section::Matrix(_), 0 | 1) => is_word && is_number(2),
            (Section::Sets, 0) => {
                let member = field(0).rsplit_once(':').map_or(field(1), |(name, _)| name);
                is_word && self.columns.contains(member)
            }
            (Section::Sets, _) => is_word && set_kind(field(0)).is_some() && (at == 1 || at == 2 && field(1) == "SOS"),
            _ => false,
        }
    }
}

/// Whether this is the entry of a column such as `$ 1 bill`, which the free layout must not drop as a comment.
fn is_fixed_entry<'a>(line: &'a str, fields: &mut Vec<&'a str>) -> bool {
    // A comment may follow, so the line need not fit to its end.
    Layout::Fixed.split(line, fields);
    matches!(**fields, [column, _, value, ..] if column.starts_with("$ ") && parse_number(value).is_some())
}
