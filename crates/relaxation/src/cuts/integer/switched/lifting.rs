//! The inequalities of Chung, Richard and Tawarmalani, "Lifted inequalities for 0-1 mixed-integer bilinear covering
//! sets", for flows that have to meet a demand. The paper's term `a x y` is the flow of an arc with capacity `a` and
//! switch `x`, and its `a y` is written as that flow too, which is never larger.

use super::super::covers::stairs;

/// A flow between zero and `capacity` times a binary switch, with both their values at the point.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arc {
    pub capacity: f64,
    pub switch: f64,
    pub flow: f64,
}

/// The sum of the arcs' terms is at least `demand`.
#[derive(Debug)]
pub(super) struct Inequality {
    /// For each arc, the coefficients of its switch and of its flow.
    pub pairs: Vec<(f64, f64)>,
    pub demand: f64,
}

impl Inequality {
    pub fn efficacy(&self, arcs: &[Arc]) -> f64 {
        let (mut violation, mut norm) = (self.demand, 0.0);
        for (&(on_switch, on_flow), arc) in self.pairs.iter().zip(arcs) {
            violation -= on_switch * arc.switch + on_flow * arc.flow;
            norm += on_switch.powi(2) + (on_flow * arc.capacity).powi(2);
        }
        violation / norm.sqrt().max(1e-9)
    }
}

/// A function that starts at zero and rises with `slope` on each of its ramps, given by start and length.
struct Ramps {
    ramps: Vec<(f64, f64)>,
    slope: f64,
}

impl Ramps {
    fn at(&self, flow: f64) -> f64 {
        self.slope * self.ramps.iter().map(|&(start, length)| (flow - start).clamp(0.0, length)).sum::<f64>()
    }

    /// Of the lines that make up the concave envelope over the arc's flows, the one that is least at the point.
    fn best_pair(&self, arc: &Arc) -> (f64, f64) {
        let value = |pair: (f64, f64)| pair.0 * arc.switch + pair.1 * arc.flow;
        let tops = self.ramps.iter().map(|ramp| ramp.0 + ramp.1).take_while(|&top| top < arc.capacity * (1.0 - 1e-9));
        let (mut best, mut from) = ((self.at(arc.capacity), 0.0), (0.0, 0.0));
        for to in tops.chain([arc.capacity]).map(|flow| (flow, self.at(flow))) {
            let slope = (to.1 - from.1) / (to.0 - from.0);
            let pair = (from.1 - slope * from.0, slope);
            if value(pair) < value(best) - 1e-9 * best.0 {
                best = pair;
            }
            from = to;
        }
        best
    }
}

fn capacities<'a>(arcs: &'a [Arc], chosen: &'a [bool]) -> impl Iterator<Item = f64> + 'a {
    arcs.iter().zip(chosen).filter(|entry| *entry.1).map(|entry| entry.0.capacity)
}

fn descending(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(|a, b| b.total_cmp(a));
    values
}

/// The lifted bilinear cover inequality (Theorem 1) of the arcs in `cover`.
pub(super) fn lifted_cover(arcs: &[Arc], demand: f64, cover: &[bool]) -> Option<Inequality> {
    let excess = capacities(arcs, cover).sum::<f64>() - demand;
    let heavy = descending(capacities(arcs, cover).filter(|&capacity| capacity > excess + 1e-9 * demand));
    if excess < 0.0 || heavy.is_empty() {
        return None;
    }
    let ramps = heavy.iter().scan(0.0, |start, capacity| {
        *start += capacity;
        Some((*start - capacity, capacity - excess))
    });
    let lifting = Ramps { ramps: ramps.collect(), slope: 1.0 };
    let pair = |(arc, &is_member): (&Arc, &bool)| match is_member {
        true => ((arc.capacity - excess).max(0.0), 0.0),
        false => lifting.best_pair(arc),
    };
    Some(Inequality { pairs: arcs.iter().zip(cover).map(pair).collect(), demand: lifting.at(f64::INFINITY) })
}

/// The lifted reverse bilinear cover inequality (Theorem 2), where `full` is the cover without its last arc.
/// With no full arc it is inequality (19).
pub(super) fn lifted_reverse_cover(arcs: &[Arc], demand: f64, full: &[bool]) -> Option<Inequality> {
    let rest = demand - capacities(arcs, full).sum::<f64>();
    let by_switch = |arc: &Arc| arc.capacity.min(rest) * arc.switch <= arc.flow + 1e-9 * rest;
    let others = arcs.iter().zip(full).filter(|(arc, is_full)| !**is_full && by_switch(arc));
    let heavy = descending(others.map(|entry| entry.0.capacity).filter(|&capacity| capacity >= rest));
    if rest <= 1e-6 * demand || heavy.is_empty() {
        return None;
    }
    let pair = |(arc, &is_full): (&Arc, &bool)| match is_full {
        true => (stairs(&heavy, rest, arc.capacity), 0.0),
        false if by_switch(arc) => (arc.capacity.min(rest), 0.0),
        false => (0.0, 1.0),
    };
    let pairs: Vec<(f64, f64)> = arcs.iter().zip(full).map(pair).collect();
    let demand = rest + pairs.iter().zip(full).filter(|entry| *entry.1).map(|entry| entry.0.0).sum::<f64>();
    Some(Inequality { pairs, demand })
}

/// The lifted clique inequality (Theorem 3) of arcs of which any one, but no two, can be spared.
/// With `absorbs`, small arcs that carry flow go without a coefficient for as long as the inequality allows it.
pub(super) fn lifted_clique(arcs: &[Arc], demand: f64, clique: &[bool], absorbs: bool) -> Option<Inequality> {
    let mut sizes = descending(capacities(arcs, clique));
    sizes.reverse();
    let (excess, least) = (sizes.iter().sum::<f64>() - demand, 1e-4 * demand);
    let [first, second, ..] = sizes[..] else { return None };
    let mut shortfall = first + second - excess;
    if sizes[sizes.len() - 1] > excess || shortfall < least {
        return None;
    }
    let mut is_absorbed = vec![false; arcs.len()];
    for (index, arc) in arcs.iter().enumerate().filter(|&(index, arc)| absorbs && !clique[index] && arc.flow > 0.0) {
        is_absorbed[index] = shortfall - arc.capacity >= least;
        shortfall -= if is_absorbed[index] { arc.capacity } else { 0.0 };
    }
    let starts = [0.0].iter().chain(&sizes[2..]).scan(0.0, |start, size| {
        *start += size;
        Some((*start, shortfall))
    });
    let lifting = Ramps { ramps: starts.collect(), slope: 1.0 / shortfall };
    let pair = |(index, arc): (usize, &Arc)| match clique[index] || is_absorbed[index] {
        true => (f64::from(clique[index]), 0.0),
        false => lifting.best_pair(arc),
    };
    Some(Inequality { pairs: arcs.iter().enumerate().map(pair).collect(), demand: sizes.len() as f64 - 1.0 })
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAPER: [f64; 5] = [21.0, 19.0, 17.0, 15.0, 10.0];

    /// Arcs that are switched on, with these values of `y`.
    fn arcs(capacities: &[f64], shares: &[f64]) -> Vec<Arc> {
        capacities.iter().zip(shares).map(|(&capacity, y)| Arc { capacity, switch: 1.0, flow: capacity * y }).collect()
    }

    fn set(numbers: &[usize]) -> Vec<bool> {
        (1..=5).map(|number| numbers.contains(&number)).collect()
    }

    /// Compares with the paper's coefficients of `x` and `y`.
    fn assert_is(found: Option<Inequality>, arcs: &[Arc], pairs: &[(f64, f64)], demand: f64) {
        let found = found.unwrap();
        let error = |index: usize| {
            let (on_switch, on_flow) = found.pairs[index];
            (on_switch - pairs[index].0).abs() + (on_flow * arcs[index].capacity - pairs[index].1).abs()
        };
        assert!((0..arcs.len()).all(|index| error(index) < 1e-9) && (found.demand - demand).abs() < 1e-9, "{found:?}");
    }

    #[test]
    fn example_1_has_a_lifted_cover_and_inequality_19() {
        let arcs = arcs(&[19.0, 17.0, 15.0, 10.0], &[0.7, 0.1, 1.0, 1.0]);
        let fifth = [(50.0 / 9.0, 76.0 / 9.0), (0.0, 17.0), (10.0, 0.0), (5.0, 0.0)];
        assert_is(lifted_cover(&arcs, 20.0, &set(&[3, 4])), &arcs, &fifth, 15.0);
        let arcs = self::arcs(&[21.0, 17.0, 15.0], &[1.0, 0.1, 1.0]);
        assert_is(lifted_reverse_cover(&arcs, 20.0, &set(&[])), &arcs, &[(20.0, 0.0), (0.0, 17.0), (15.0, 0.0)], 20.0);
    }

    #[test]
    fn example_3_has_nine_lifted_covers() {
        for (y1, first) in [(0.1, (0.0, 21.0)), (0.7, (5.0, 10.5)), (1.0, (15.0, 0.0))] {
            for (y2, second) in [(0.1, (0.0, 19.0)), (0.7, (50.0 / 9.0, 76.0 / 9.0)), (1.0, (14.0, 0.0))] {
                let arcs = arcs(&PAPER, &[y1, y2, 0.1, 1.0, 1.0]);
                let pairs = [first, second, (0.0, 17.0), (10.0, 0.0), (5.0, 0.0)];
                assert_is(lifted_cover(&arcs, 20.0, &set(&[4, 5])), &arcs, &pairs, 15.0);
            }
        }
    }

    #[test]
    fn example_5_has_a_lifted_reverse_cover() {
        let arcs = arcs(&PAPER, &[0.1, 0.1, 1.0, 1.0, 1.0]);
        let pairs = [(0.0, 21.0), (0.0, 19.0), (3.0, 0.0), (3.0, 0.0), (3.0, 0.0)];
        assert_is(lifted_reverse_cover(&arcs, 20.0, &set(&[3])), &arcs, &pairs, 6.0);
    }

    #[test]
    fn example_7_has_nine_lifted_cliques() {
        for (y1, first) in [(0.1, (0.0, 7.0)), (0.5, (14.0 / 17.0, 21.0 / 17.0)), (1.0, (2.0, 0.0))] {
            for (y2, second) in [(0.1, (0.0, 19.0 / 3.0)), (0.5, (0.875, 19.0 / 24.0)), (1.0, (5.0 / 3.0, 0.0))] {
                let arcs = arcs(&PAPER, &[y1, y2, 1.0, 1.0, 1.0]);
                let pairs = [first, second, (1.0, 0.0), (1.0, 0.0), (1.0, 0.0)];
                assert_is(lifted_clique(&arcs, 20.0, &set(&[3, 4, 5]), true), &arcs, &pairs, 2.0);
            }
        }
    }

    #[test]
    fn an_absorbed_arc_shortens_the_ramps_but_does_not_move_them() {
        let arcs = arcs(&[17.0, 15.0, 10.0, 1.0, 19.0], &[1.0, 1.0, 1.0, 1.0, 0.5]);
        let pairs = [(1.0, 0.0), (1.0, 0.0), (1.0, 0.0), (0.0, 0.0), (15.0 / 17.0, 19.0 / 17.0)];
        assert_is(lifted_clique(&arcs, 20.0, &set(&[1, 2, 3]), true), &arcs, &pairs, 2.0);
    }

    /// The least left side over all solutions: for each setting of the switches, the cheapest flows come first.
    fn least_value(arcs: &[Arc], demand: f64, pairs: &[(f64, f64)]) -> f64 {
        let mut order: Vec<usize> = (0..arcs.len()).collect();
        order.sort_by(|&a, &b| pairs[a].1.total_cmp(&pairs[b].1));
        let value = |switches: usize| {
            let (mut rest, mut sum) = (demand, 0.0);
            for &index in order.iter().filter(|&index| switches >> index & 1 == 1) {
                sum += pairs[index].0 + pairs[index].1 * rest.min(arcs[index].capacity);
                rest -= rest.min(arcs[index].capacity);
            }
            if rest > 0.0 { f64::INFINITY } else { sum }
        };
        (0..1 << arcs.len()).map(value).fold(f64::INFINITY, f64::min)
    }

    #[test]
    fn every_inequality_holds_for_every_solution() {
        let (mut rng, mut counts) = (fastrand::Rng::with_seed(1), [0; 4]);
        for _ in 0..20_000 {
            let capacities: Vec<f64> = (0..6).map(|_| f64::from(rng.u8(1..=14))).collect();
            let arcs = arcs(&capacities, &capacities.iter().map(|_| rng.f64()).collect::<Vec<_>>());
            let (demand, chosen) = (f64::from(rng.u8(2..30)), arcs.iter().map(|_| rng.bool()).collect::<Vec<_>>());
            let covers = [lifted_cover(&arcs, demand, &chosen), lifted_reverse_cover(&arcs, demand, &chosen)];
            let cliques = [false, true].map(|absorbs| lifted_clique(&arcs, demand, &chosen, absorbs));
            for (kind, cut) in covers.into_iter().chain(cliques).enumerate().filter_map(|it| Some((it.0, it.1?))) {
                assert!(least_value(&arcs, demand, &cut.pairs) >= cut.demand - 1e-9, "{arcs:?} {demand} {cut:?}");
                counts[kind] += 1;
            }
        }
        assert!(counts.iter().all(|&count| count > 500), "{counts:?}");
    }
}
