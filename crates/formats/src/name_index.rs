//! Looks up names, which is where the LP and MPS readers spend most of their time on large models.

use rustc_hash::FxHashMap;

/// Short names sit in the table itself, and long ones are copied. Keys that pointed into the file would be spread
/// all over it, and cost a cache miss at each look-up.
pub struct NameIndex<T> {
    short: FxHashMap<(u32, u32, u32), T>,
    long: FxHashMap<Box<str>, T>,
}

impl<T> Default for NameIndex<T> {
    fn default() -> Self {
        Self { short: FxHashMap::default(), long: FxHashMap::default() }
    }
}

impl<T: Copy> NameIndex<T> {
    #[inline]
    pub fn get(&self, name: &str) -> Option<T> {
        packed(name).map_or_else(|| self.long.get(name), |key| self.short.get(&key)).copied()
    }

    pub fn contains(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// Returns the value that `name` had before.
    pub fn insert(&mut self, name: &str, value: T) -> Option<T> {
        match packed(name) {
            Some(key) => self.short.insert(key, value),
            None => self.long.insert(name.into(), value),
        }
    }
}

/// Padding with zeros keeps names apart, because decoded text has no NUL.
#[inline]
fn packed(name: &str) -> Option<(u32, u32, u32)> {
    let bits = (name.len() <= 12).then(|| name.bytes().fold(0, |bits, byte| bits << 8 | u128::from(byte)))?;
    Some((bits as u32, (bits >> 32) as u32, (bits >> 64) as u32))
}
