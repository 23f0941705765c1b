//! Looks up names, which is where the LP and MPS readers would spend most of their time on large models.

use rustc_hash::FxHashMap;

/// Few enough for their table to stay in the cache.
const MOST_FAMILIES: usize = 4096;
const VACANT: u32 = u32::MAX;

/// What comes before and after the last number in a name.
type Family<'a> = (&'a str, &'a str);

/// The positions of names.
///
/// A hash table of a million names misses the cache at each look-up. But large models number their names, as in `x12`
/// or `flow(3,12)`, and a family of names that differ only in their last number needs just four bytes for each.
pub struct NameIndex<'a> {
    families: FxHashMap<Family<'a>, Vec<u32>>,
    /// How many more slots the families may take. A name that once found no room never does, so each has one place.
    room: usize,
    others: Table,
}

impl<'a> NameIndex<'a> {
    pub fn for_names_in(text: &str) -> Self {
        Self { families: FxHashMap::default(), room: text.len() / 8, others: Table::default() }
    }

    #[inline]
    pub fn get(&self, name: &str) -> Option<usize> {
        let slot = split(name).and_then(|(family, number)| self.families.get(&family)?.get(number));
        slot.or_else(|| self.others.get(name)).filter(|&&at| at != VACANT).map(|&at| at as usize)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// Says whether `name` is new.
    pub fn insert(&mut self, name: &'a str, position: usize) -> bool {
        match self.slot(name) {
            Some(slot) => std::mem::replace(slot, position as u32) == VACANT,
            None => self.others.insert(name, position as u32),
        }
    }

    fn slot(&mut self, name: &'a str) -> Option<&mut u32> {
        let (family, number) = split(name)?;
        let slots = match self.families.len() {
            MOST_FAMILIES => self.families.get_mut(&family)?,
            _ => self.families.entry(family).or_default(),
        };
        if number >= slots.len() {
            self.room = self.room.checked_sub(number + 1 - slots.len())?;
            slots.resize(number + 1, VACANT);
        }
        slots.get_mut(number)
    }
}

/// Short names sit in the table itself, and long ones are copied. Keys that pointed into the file would be spread
/// all over it, and cost another cache miss at each look-up.
#[derive(Default)]
struct Table {
    short: FxHashMap<(u32, u32, u32), u32>,
    long: FxHashMap<Box<str>, u32>,
}

impl Table {
    fn get(&self, name: &str) -> Option<&u32> {
        packed(name).map_or_else(|| self.long.get(name), |key| self.short.get(&key))
    }

    fn insert(&mut self, name: &str, position: u32) -> bool {
        match packed(name) {
            Some(key) => self.short.insert(key, position).is_none(),
            None => self.long.insert(name.into(), position).is_none(),
        }
    }
}

/// Padding with zeros keeps names apart, because decoded text has no NUL.
#[inline]
fn packed(name: &str) -> Option<(u32, u32, u32)> {
    let bits = (name.len() <= 12).then(|| name.bytes().fold(0, |bits, byte| bits << 8 | u128::from(byte)))?;
    Some((bits as u32, (bits >> 32) as u32, (bits >> 64) as u32))
}

/// Leading zeros, and digits beyond nine, belong to the family, so that different names stay different.
#[inline]
fn split(name: &str) -> Option<(Family<'_>, usize)> {
    let bytes = name.as_bytes();
    let end = bytes.iter().rposition(u8::is_ascii_digit)? + 1;
    let (mut start, mut number, mut unit) = (end - 1, 0, 1);
    for at in (end.saturating_sub(9)..end).rev().take_while(|&at| bytes[at].is_ascii_digit()) {
        number += unit * usize::from(bytes[at] - b'0');
        unit *= 10;
        start = if bytes[at] == b'0' { start } else { at };
    }
    Some(((&name[..start], &name[end..]), number))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_plain_table_also_when_room_and_families_run_out() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut name =
            |_| (0..random.usize(1..14)).map(|_| ['0', '0', '1', '9', 'x', 'é'][random.usize(..6)]).collect();
        let names: Vec<String> = (0..60_000).map(&mut name).collect();
        for room in [0, 5000, 2_000_000] {
            let (mut index, mut plain) = (NameIndex { room, ..NameIndex::for_names_in("") }, FxHashMap::default());
            for (position, name) in names.iter().enumerate() {
                assert_eq!(index.get(name), plain.get(name).copied(), "{name}");
                assert_eq!(index.insert(name, position), plain.insert(name, position).is_none(), "{name}");
            }
            assert_eq!(index.families.len(), MOST_FAMILIES);
        }
    }
}
