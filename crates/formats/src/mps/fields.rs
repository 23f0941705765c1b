//! Splits a line of an MPS file into fields.

/// How the fields of a line are told apart.
#[derive(Clone, Copy)]
pub enum Layout {
    /// By spaces.
    Free,
    /// By their columns, so that names may hold spaces.
    Fixed,
}

/// The columns of the six fields in the fixed layout, counted from 0.
const COLUMNS: [(usize, usize); 6] = [(1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)];

/// The fields that hold names.
const NAME_FIELDS: [usize; 3] = [1, 2, 4];

/// Whether the byte `at` of a line in the fixed layout lies in a field for a name.
pub fn is_in_fixed_name(line: &str, at: usize) -> bool {
    let holds = |column| NAME_FIELDS.iter().any(|&field| (COLUMNS[field].0..COLUMNS[field].1).contains(&column));
    holds(at) || holds(line[..at].chars().count())
}

impl Layout {
    /// Puts the fields that are not blank into `fields`, and says whether the line fits this layout.
    pub fn split<'a>(self, line: &'a str, fields: &mut Vec<&'a str>) -> bool {
        fields.clear();
        match self {
            Layout::Free => {
                split_free(line, fields);
                true
            }
            Layout::Fixed => {
                let by_character = |column| line.char_indices().nth(column).map_or(line.len(), |(at, _)| at);
                // Writers differ on whether a column is a byte or a character.
                split_fixed(line, fields, |column| column.min(line.len())).is_some()
                    || split_fixed(line, fields, by_character).is_some()
            }
        }
    }
}

fn split_free<'a>(line: &'a str, fields: &mut Vec<&'a str>) {
    let (bytes, mut at) = (line.as_bytes(), 0);
    // One field too many is enough to refuse the line.
    while at < bytes.len() && fields.len() <= COLUMNS.len() {
        let start = at;
        while at < bytes.len() && bytes[at] > b' ' {
            at += 1;
        }
        if at > start {
            fields.push(&line[start..at]);
        }
        at += 1;
    }
}

fn split_fixed<'a>(line: &'a str, fields: &mut Vec<&'a str>, offset: impl Fn(usize) -> usize) -> Option<()> {
    fields.clear();
    let mut previous_end = 0;
    for (start, end) in COLUMNS.map(|(start, end)| (offset(start), offset(end))) {
        if !line.get(previous_end..start)?.trim().is_empty() {
            return None;
        }
        fields.extend(Some(line.get(start..end)?.trim()).filter(|field| !field.is_empty()));
        previous_end = end;
    }
    line[previous_end..].trim().is_empty().then_some(())
}
