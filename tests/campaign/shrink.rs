//! Makes a failing trial small, and writes it as files that the command line takes.

use std::fs;
use std::io;
use std::path::Path;

use bilinea_formats::{Format, write_model};
use bilinea_model::{Id, Interval, Quadratic};

use crate::trial::Trial;

/// What is expected of a twin or a convex model does not hold for a part of it.
pub fn can_shrink(trial: &Trial) -> bool {
    !trial.has_to_decide && trial.least_objective.is_infinite()
}

/// Drops settings, rows, terms and variables for as long as the trial fails.
pub fn shrink(mut trial: Trial) -> Trial {
    let mut has_shrunk = can_shrink(&trial);
    while std::mem::take(&mut has_shrunk) {
        let mut index = 0;
        loop {
            let Some(smaller) = simplifications(&trial).nth(index) else { break };
            if smaller.run().is_err() {
                (trial, has_shrunk) = (smaller, true);
            } else {
                index += 1;
            }
        }
    }
    trial
}

fn simplifications(trial: &Trial) -> impl Iterator<Item = Trial> {
    let model = &trial.model;
    let each = move |count: usize, change: fn(&mut Trial, usize)| {
        (0..count).map(move |index| {
            let mut smaller = trial.clone();
            change(&mut smaller, index);
            smaller
        })
    };
    each(trial.changes.len(), |it, index| drop(it.changes.remove(index)))
        .chain(each(model.rows.len(), |it, index| drop(it.model.rows.remove(index))))
        .chain(each(model.indicators.len(), |it, index| drop(it.model.indicators.remove(index))))
        .chain(each(model.sets.len(), |it, index| drop(it.model.sets.remove(index))))
        .chain(each(model.term_count(), drop_term))
}

/// Puts a term's value at the known solution in its place, so that the known solution stays a solution.
fn drop_term(trial: &mut Trial, mut index: usize) {
    let rows = trial.model.rows.iter_mut().map(|row| (&mut row.body, Some(&mut row.sides)));
    for (body, sides) in rows.chain([(&mut trial.model.objective, None)]) {
        if index >= body.term_count() {
            index -= body.term_count();
            continue;
        }
        let mut term = Quadratic::default();
        match index.checked_sub(body.linear.len()) {
            Some(at) => term.products.push(body.products.remove(at)),
            None => term.linear.push(body.linear.remove(index)),
        }
        if let (Some(sides), Some(point)) = (sides, &trial.known_solution) {
            let (step, value) = (term.value(point), body.value(point));
            let moved = Interval::new(sides.lo - step, sides.hi - step).hull(Interval::point(value));
            *sides = if sides.is_point() { Interval::point(value) } else { moved };
        }
        return;
    }
}

/// Writes `STEM.lp`, `STEM.toml` with the settings, and `STEM.sol` with the known solution.
pub fn save(trial: &Trial, stem: &Path) -> io::Result<()> {
    write_model(&trial.model, Format::Lp, &mut fs::File::create(stem.with_extension("lp"))?)?;
    let threads = trial.changes.iter().all(|change| change.0 != "threads").then(|| "threads = 1\n".to_string());
    let settings = trial.changes.iter().map(|(key, value)| format!("{key} = \"{value}\"\n")).chain(threads);
    fs::write(stem.with_extension("toml"), String::from_iter(settings))?;
    let Some(point) = &trial.known_solution else { return Ok(()) };
    let values = trial.model.variables.enumerate().map(|(x, it)| format!("{} {:e}\n", it.name, point[x.index()]));
    fs::write(stem.with_extension("sol"), String::from_iter(values))
}
