//! Wherever regions are, the search and every checkpoint cover them all.

use bilinea_cluster::LONGEST_PART;
use bilinea_model::Model;
use bilinea_search::{Load, Piece, Regions, Snapshot, Status};

use crate::job::{Files, Job, Trouble, assert_found, assert_leads_to_needle, needle};

/// Returns how many checkpoints it has tried.
fn assert_some_lead_to_needle(model: &Model, files: &Files) -> usize {
    let with_tree = files.snapshots().step_by(1 + files.0.len() / 5).filter(|snapshot| snapshot.tree.is_some());
    with_tree.map(|snapshot| assert_leads_to_needle(model, snapshot)).count()
}

fn stopped_early(model: &Model, nodes: u64) -> Snapshot {
    let mut job = Job::new();
    job.settings.node_limit = nodes;
    job.run(model).files.last()
}

/// A young tree with a piece for each region.
fn in_many_pieces(model: &Model) -> Snapshot {
    let mut snapshot = stopped_early(model, 200);
    let tree = snapshot.tree.as_mut().unwrap();
    let mut pieces = Vec::new();
    for whole in tree.pieces.to_vec().iter().map(|piece| piece.read().unwrap()) {
        let singles = whole.open.iter().map(|&region| Regions { open: vec![region], ..whole.clone() });
        pieces.extend(singles.map(|one| Piece::new(one.bound(), 1, move || Ok(one.clone()))));
    }
    tree.pieces = pieces.into_iter().collect();
    snapshot
}

fn load(snapshot: &Snapshot) -> Load {
    Load::of_pieces(&snapshot.tree.as_ref().unwrap().pieces.to_vec())
}

#[test]
fn no_region_is_lost_on_the_way_or_missing_from_a_checkpoint() {
    let (mut moved, mut resumed) = (0, 0);
    for model in (0..3).map(needle) {
        let finished = Job::new().run(&model);
        let outcome = finished.result.unwrap();
        assert_found(&outcome);
        moved += outcome.statistics.counters.get("cluster.regions_moved").unwrap_or(&0);
        resumed += assert_some_lead_to_needle(&model, &finished.files);
    }
    assert!(moved > 0 && resumed > 0, "{moved} regions moved, {resumed} checkpoints resumed");
}

#[test]
fn a_limit_gathers_the_regions_of_all_ranks() {
    for model in (3..6).map(needle) {
        assert_leads_to_needle(&model, stopped_early(&model, 4000));
    }
}

#[test]
fn a_resumed_tree_is_dealt_out_whole() {
    for model in (0..3).map(needle) {
        let mut job = Job::new();
        job.control.resume = Some(in_many_pieces(&model));
        // Under a limit, ranks go deep while they wait for more.
        job.settings.memory_limit = 1e6;
        let finished = job.run(&model);
        let outcome = finished.result.unwrap();
        assert_found(&outcome);
        assert!(outcome.statistics.counters["cluster.regions_dealt"] > 0);
        assert!(assert_some_lead_to_needle(&model, &finished.files) > 0);
    }
}

#[test]
fn pieces_that_have_not_been_dealt_out_are_saved_too() {
    let model = needle(0);
    let snapshot = in_many_pieces(&model);
    let mut job = Job::new();
    (job.control.resume, job.settings.time_limit) = (Some(snapshot.clone()), 0.0);
    assert_eq!(load(&job.run(&model).files.last()), load(&snapshot));
    for nodes in [1, 300] {
        let mut job = Job::new();
        (job.control.resume, job.settings.node_limit) = (Some(snapshot.clone()), nodes);
        assert_leads_to_needle(&model, job.run(&model).files.last());
    }
}

#[test]
fn a_signal_to_one_follower_stops_all_and_loses_no_region() {
    let model = needle(0);
    let mut interrupted = 0;
    for at in [1, 2, 4, 7] {
        let finished = Job { trouble: Some((Trouble::Signal, at)), ..Job::new() }.run(&model);
        let status = finished.result.unwrap().status;
        assert!(matches!(status, Status::Interrupted | Status::Optimal) && finished.failure.is_none());
        interrupted += usize::from(status == Status::Interrupted);
        assert_leads_to_needle(&model, finished.files.last());
    }
    assert!(interrupted > 0);
}

#[test]
fn a_model_that_is_longer_than_a_link_carries_arrives_in_parts() {
    let mut model = needle(0);
    model.name = "n".repeat(2 * LONGEST_PART);
    let finished = Job::new().run(&model);
    assert_found(&finished.result.unwrap());
    assert_eq!(finished.failure, None);
}
