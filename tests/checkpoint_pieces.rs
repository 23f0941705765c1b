//! Checkpoints whose regions come in several pieces. `checkpoints/split.v2` must never be written again.

use std::fs;

use bilinea_checkpoint::ReadError;
use bilinea_search::{Load, Piece, Regions, Snapshot, SnapshotError};
use ciborium::Value;

use crate::checkpoint_format::{contents, field, sealed, unsealed};
use crate::sandbox::{Sandbox, assert_optimal, is_near};

const SPLIT_OPTIMUM: f64 = 10.155125;
/// Without heuristics the optimum has to come from the stored regions.
const RESUME: &str = "solve split.lp --resume state --threads 1 --set heuristics.enabled=false";

fn sandbox_with(state: &[u8]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("split.lp", contents("split.lp"));
    sandbox.write("state", state);
    sandbox
}

fn pieces(snapshot: &Snapshot) -> Vec<Piece> {
    snapshot.tree.as_ref().unwrap().pieces.to_vec()
}

fn load(file: &[u8]) -> Load {
    Load::of_pieces(&pieces(&bilinea_checkpoint::read(file).unwrap()))
}

/// `split.v1` with its regions changed by `edit`.
fn edited_format_1(edit: impl FnOnce(&mut Regions)) -> Vec<u8> {
    let mut regions = pieces(&bilinea_checkpoint::read(&contents("split.v1")).unwrap())[0].read().unwrap();
    edit(&mut regions);
    let mut content = unsealed(&contents("split.v1"));
    let stored = field(field(&mut content, "search"), "regions");
    *field(stored, "steps") = Value::serialized(&regions.steps).unwrap();
    *field(stored, "changes") = Value::serialized(&regions.changes).unwrap();
    *field(stored, "open") = Value::serialized(&regions.open).unwrap();
    sealed(&content)
}

/// Every region of `split.v1`, so many times over that they fill several pieces.
fn large_format_1() -> Vec<u8> {
    edited_format_1(|regions| {
        let once = regions.clone();
        while regions.steps.len() < 50_000 {
            let offset = regions.steps.len() as u32;
            regions.steps.extend(once.steps.iter().map(|&(parent, count)| (parent.map(|it| it + offset), count)));
            regions.changes.extend(&once.changes);
            regions.open.extend(once.open.iter().map(|&(step, bound, depth)| (step + offset, bound, depth)));
        }
    })
}

#[test]
fn a_file_of_format_2_leads_to_the_optimum_and_is_written_back_as_it_was() {
    let file = contents("split.v2");
    let (snapshot, mut written) = (bilinea_checkpoint::read(&file).unwrap(), Vec::new());
    bilinea_checkpoint::write(&snapshot, &mut written).unwrap();
    assert!(pieces(&snapshot).len() > 1 && written == file);
    let stored = sandbox_with(&file).json(&format!("{RESUME} --time-limit 0"));
    assert!(stored["objective"].as_f64().is_some_and(|value| !is_near(value, SPLIT_OPTIMUM)), "{stored}");
    let result = sandbox_with(&file).json(RESUME);
    assert_optimal(&result, SPLIT_OPTIMUM);
    assert!(result["statistics"]["techniques"]["root.lifting"].is_null());
}

#[test]
fn a_change_or_a_cut_anywhere_in_it_is_refused() {
    let file = contents("split.v2");
    for place in (23..file.len()).step_by(97).chain(file.len() - 17..file.len()) {
        let mut changed = file.clone();
        changed[place] ^= 1;
        for damaged in [&changed, &file[..place]] {
            assert!(matches!(bilinea_checkpoint::read(damaged), Err(ReadError::Damaged(_))), "at {place}");
        }
    }
}

#[test]
fn a_file_that_changes_while_it_is_open_gives_no_regions() {
    let mut file = contents("split.v2");
    let sandbox = sandbox_with(&file);
    let snapshot = bilinea_checkpoint::open(&sandbox.path("state")).unwrap();
    file[100] ^= 1;
    for damaged in [&file[..], &file[..100]] {
        sandbox.write("state", damaged);
        assert!(matches!(pieces(&snapshot)[0].read(), Err(SnapshotError::Damaged(_))));
    }
}

#[test]
fn regions_that_do_not_fit_together_are_refused() {
    let edits: [fn(&mut Regions); 3] =
        [|it| it.steps[0].0 = Some(0), |it| it.steps[0].1 += 1, |it| it.open[0].0 = u32::MAX];
    for edit in edits {
        sandbox_with(&edited_format_1(edit)).refuse(RESUME, "do not fit together");
    }
}

#[test]
fn a_large_file_of_format_1_is_read_in_pieces() {
    let file = large_format_1();
    let read = pieces(&bilinea_checkpoint::read(&file).unwrap());
    let stored = field(field(field(&mut unsealed(&file), "search"), "regions"), "open").as_array().unwrap().len();
    assert!(read.len() > 2);
    assert_eq!(read.iter().map(|piece| piece.read().unwrap().len()).sum::<usize>(), stored);
}

#[test]
fn a_solve_that_stops_before_it_has_read_all_regions_saves_them_all() {
    let file = large_format_1();
    for (limit, status) in [("--time-limit 0", "time_limit"), ("--memory-limit 1", "memory_limit")] {
        let sandbox = sandbox_with(&file);
        let result = sandbox.json(&format!("{RESUME} --checkpoint state {limit}"));
        assert!(result["status"] == status && result["bound"].as_f64().unwrap() < SPLIT_OPTIMUM, "{result}");
        let saved = fs::read(sandbox.path("state")).unwrap();
        // A quick machine may search a few regions before it first looks at the memory.
        assert!(saved != file && load(&saved).open > load(&file).open / 2);
        assert!(status == "memory_limit" || load(&saved) == load(&file));
    }
}

#[cfg(unix)]
#[test]
fn a_checkpoint_can_come_through_a_pipe() {
    use std::io::Write;
    use std::process::Stdio;

    let sandbox = sandbox_with(b"");
    let mut command = sandbox.command(&format!("{} -q --json -", RESUME.replace("state", "/dev/stdin")));
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(&contents("split.v2")).unwrap();
    assert_optimal(&serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap(), SPLIT_OPTIMUM);
}
