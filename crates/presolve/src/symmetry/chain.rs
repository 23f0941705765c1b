//! The search for symmetries along a chain of stabilisers, by singling out variables and refining (McKay and Piperno,
//! "Practical graph isomorphism, II"). A search that is cut short finds a subgroup.

use bilinea_model::Deadline;

use super::Permutation;
use super::colouring::{Colouring, Graph};
use super::forms::Forms;
use crate::components::Partition;

/// The most levels, which limits recursion, and the most vertices in all their colourings, which limits memory.
const MOST_LEVELS: usize = 200;
const MOST_STORED: usize = 4_000_000;

/// A variable with its orbit under symmetries that fix the leaders of all earlier levels.
pub(super) struct Level {
    pub leader: u32,
    /// The others in its orbit.
    pub followers: Vec<u32>,
    /// These and the generators of the later levels generate those symmetries.
    pub generators: Vec<Permutation>,
}

pub(super) struct Search<'a> {
    pub graph: &'a Graph,
    pub forms: &'a Forms<'a>,
    pub variable_count: u32,
    pub deadline: &'a Deadline,
    pub steps: u64,
    pub most_steps: u64,
}

impl Search<'_> {
    /// The levels whose leaders `choose` picks from the colouring that the earlier ones leave.
    pub fn levels(&mut self, mut choose: impl FnMut(&Colouring) -> Option<u32>) -> Vec<Level> {
        let (mut finer, mut path) = (Colouring::new(self.graph, &mut self.steps), Vec::new());
        while path.len() < MOST_LEVELS.min(MOST_STORED / self.graph.edges.len())
            && self.may_go_on()
            && let Some(leader) = choose(&finer)
        {
            let next = finer.singling_out(leader, self.graph, &mut self.steps);
            path.push((leader, std::mem::replace(&mut finer, next)));
        }
        let (mut orbits, mut levels) = (Partition::new(self.variable_count as usize), Vec::new());
        for (leader, colouring) in path.into_iter().rev() {
            let (cell, mut generators) = (colouring.members(colouring.cell_of(leader)), Vec::new());
            for &other in cell {
                if orbits.find(other as usize) != orbits.find(leader as usize) && self.may_go_on() {
                    let image = colouring.singling_out(other, self.graph, &mut self.steps);
                    let Some(generator) = self.symmetry_between(&finer, &image, 0) else { continue };
                    generator.moves.iter().for_each(|&(x, image)| orbits.join(x as usize, image as usize));
                    generators.push(generator);
                }
            }
            let is_follower = |&x: &u32| x != leader && orbits.find(x as usize) == orbits.find(leader as usize);
            levels.push(Level { leader, followers: cell.iter().copied().filter(is_follower).collect(), generators });
            finer = colouring;
        }
        levels.reverse();
        levels
    }

    fn may_go_on(&self) -> bool {
        self.steps < self.most_steps && !self.deadline.has_passed()
    }

    /// A verified symmetry that maps each cell of `left` to the same cell of `right`.
    fn symmetry_between(&mut self, left: &Colouring, right: &Colouring, depth: usize) -> Option<Permutation> {
        if left.history != right.history || depth > MOST_LEVELS.min(MOST_STORED / self.graph.edges.len()) {
            return None;
        }
        self.steps += u64::from(self.variable_count);
        // Most symmetries move few variables, so those that are in the same cell on both sides stay.
        let moved: Vec<u32> = (0..self.variable_count).filter(|&x| left.cell_of(x) != right.cell_of(x)).collect();
        let is_open = |x: &u32| left.members(left.cell_of(*x)).len() > 1;
        let mut open = moved.iter().copied().find(is_open);
        if open.is_none() {
            let moves = moved.into_iter().map(|x| (x, right.members(left.cell_of(x))[0])).collect();
            let candidate = Permutation::new(moves).filter(|it| self.forms.are_kept_by(it, &mut self.steps));
            if candidate.is_some() {
                return candidate;
            }
            open = (0..self.variable_count).find(is_open);
        }
        let (x, cell) = open.map(|x| (x, left.cell_of(x)))?;
        let finer = left.singling_out(x, self.graph, &mut self.steps);
        let mut images = right.members(cell).to_vec();
        images.sort_by_key(|&image| left.cell_of(image) == cell);
        images.into_iter().find_map(|image| {
            let other = self.may_go_on().then(|| right.singling_out(image, self.graph, &mut self.steps))?;
            self.symmetry_between(&finer, &other, depth + 1)
        })
    }
}
