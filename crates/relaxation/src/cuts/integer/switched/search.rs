//! The choice of a cover or clique: greedy starts, then one arc in or out for as long as the cut gets deeper.
//!
//! Only arcs that are open at the point are moved. The others are lifted into the winner afterwards.

use super::super::NEAR;
use super::lifting::{Arc, Inequality, lifted_clique, lifted_cover, lifted_reverse_cover};

/// The most arcs that the local search moves.
const MOST_MOVED: usize = 10;
const MOST_PASSES: usize = 3;
const LEAST_EFFICACY: f64 = 1e-4;

type Lift = fn(&[Arc], f64, &[bool]) -> Option<Inequality>;

/// The deepest violated inequality that is found of each of the three kinds.
pub(super) fn violated_inequalities(all: &[Arc], demand: f64, steps: &mut u64) -> Vec<Inequality> {
    let mut open: Vec<usize> = (0..all.len()).filter(|&index| all[index].switch > NEAR).collect();
    // The most undecided arcs come first, since those are the ones to move.
    let doubt = |arc: &Arc| (1.0 - arc.flow / arc.capacity).min(arc.flow / arc.capacity + 1.0 - arc.switch);
    open.sort_by(|&a, &b| doubt(&all[b]).total_cmp(&doubt(&all[a])));
    let arcs: Vec<Arc> = open.iter().map(|&index| all[index]).collect();
    let merits: [fn(&Arc) -> f64; 2] = [|arc| arc.flow / arc.capacity, |arc| arc.flow];
    let mut covers: Vec<(Vec<bool>, usize)> = merits.iter().filter_map(|&it| greedy_cover(&arcs, demand, it)).collect();
    covers.dedup();
    let without_last =
        |(cover, last): &(Vec<bool>, usize)| (0..cover.len()).map(|it| cover[it] && it != *last).collect();
    let fulls: Vec<Vec<bool>> = covers.iter().map(without_last).chain([vec![false; arcs.len()]]).collect();
    let covers: Vec<Vec<bool>> = covers.into_iter().map(|entry| entry.0).collect();
    let deeper_clique: Lift = |arcs, demand, clique| {
        let plain = lifted_clique(arcs, demand, clique, false)?;
        let absorbing = lifted_clique(arcs, demand, clique, true)?;
        Some(if absorbing.efficacy(arcs) > plain.efficacy(arcs) { absorbing } else { plain })
    };
    let kinds = [(lifted_cover as Lift, &covers), (lifted_reverse_cover, &fulls), (deeper_clique, &covers)];
    let best_of_kind = |(lift, starts): (Lift, &Vec<Vec<bool>>)| {
        let climbed = starts.iter().map(|start| climb(&arcs, demand, lift, start.clone(), steps));
        let (_, chosen) = climbed.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 > LEAST_EFFICACY)?;
        let mut members = vec![false; all.len()];
        open.iter().zip(chosen).for_each(|(&index, is_member)| members[index] = is_member);
        lift(all, demand, &members)
    };
    kinds.into_iter().filter_map(best_of_kind).collect()
}

/// The arcs of most merit that together exceed the demand, and the last of them.
fn greedy_cover(arcs: &[Arc], demand: f64, merit: fn(&Arc) -> f64) -> Option<(Vec<bool>, usize)> {
    let mut order: Vec<usize> = (0..arcs.len()).collect();
    order.sort_by(|&a, &b| merit(&arcs[b]).total_cmp(&merit(&arcs[a])));
    let (mut cover, mut total) = (vec![false; arcs.len()], 0.0);
    let last = order.into_iter().find(|&index| {
        (cover[index], total) = (true, total + arcs[index].capacity);
        total >= demand
    })?;
    Some((cover, last))
}

fn climb(arcs: &[Arc], demand: f64, lift: Lift, mut chosen: Vec<bool>, steps: &mut u64) -> (f64, Vec<bool>) {
    let mut efficacy = |chosen: &[bool]| {
        *steps += 10 + 3 * arcs.len() as u64;
        lift(arcs, demand, chosen).map_or(f64::NEG_INFINITY, |cut| cut.efficacy(arcs))
    };
    let mut best = efficacy(&chosen);
    for _ in 0..MOST_PASSES {
        let before = best;
        for index in 0..arcs.len().min(MOST_MOVED) {
            chosen[index] ^= true;
            let moved = efficacy(&chosen);
            if moved > best + 1e-9 { best = moved } else { chosen[index] ^= true }
        }
        if best == before {
            break;
        }
    }
    (best, chosen)
}
