//! Making names unique.

use bilinea_model::Model;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::source::Source;

/// Gives each empty name and each repeat a name that no other has. The first bearer of a name keeps it.
/// Empty names become `prefix` and their position, counted from 1. Returns the number of repeats.
pub fn make_unique<'a>(names: impl Iterator<Item = &'a mut String>, prefix: &str) -> usize {
    let mut names: Vec<_> = names.collect();
    let mut taken = FxHashSet::with_capacity_and_hasher(names.len(), Default::default());
    let to_change: Vec<_> = (0..names.len()).filter(|&i| names[i].is_empty() || !taken.insert(&**names[i])).collect();
    // With no name given, the positions alone tell them apart.
    if taken.is_empty() {
        names.iter_mut().enumerate().for_each(|(i, name)| **name = format!("{prefix}{}", i + 1));
        return 0;
    }
    let repeats = to_change.iter().filter(|&&i| !names[i].is_empty()).count();
    let mut uses: FxHashMap<String, usize> = FxHashMap::default();
    let mut changes = Vec::new();
    for i in to_change {
        let stem = if names[i].is_empty() { format!("{prefix}{}", i + 1) } else { names[i].clone() };
        let mut name = stem.clone();
        let mut count = uses.get(&stem).copied().unwrap_or(1);
        while taken.contains(&*name) || uses.contains_key(&name) {
            count += 1;
            name = format!("{stem}_{count}");
        }
        uses.insert(name.clone(), 1);
        uses.insert(stem, count);
        changes.push((i, name));
    }
    for (i, name) in changes {
        *names[i] = name;
    }
    repeats
}

/// Gives the variables of a format that numbers them the unique names that solution files need.
pub fn name_variables(model: &mut Model, source: &Source) {
    if make_unique(model.variables.iter_mut().map(|variable| &mut variable.name), "x") > 0 {
        source.warn(source.text, "variables that share a name are told apart by a suffix such as _2");
    }
}

/// Names the rows and sets that have no name, so that messages can point to them.
pub fn name_unnamed_rows(model: &mut Model) {
    let conditional = model.indicators.iter_mut().map(|indicator| &mut indicator.row);
    for (i, row) in model.rows.iter_mut().chain(conditional).enumerate().filter(|(_, row)| row.name.is_empty()) {
        row.name = format!("c{}", i + 1);
    }
    for (i, set) in model.sets.iter_mut().enumerate().filter(|(_, set)| set.name.is_empty()) {
        set.name = format!("sos{}", i + 1);
    }
}
