//! Outputs through a power cut, a kill and a limit on the size of files. `strace` shows and times the system calls.

use std::fs;

use crate::sandbox::{Sandbox, finish};
use crate::schedulers::{hidden_files, launched};

/// The syncs and renames of a command, as `sync NAME` and `rename NAME`, with `draft` and `folder` for those two.
fn disk_events(sandbox: &Sandbox, arguments: &str) -> Vec<String> {
    let strace = "exec strace --follow-forks --decode-fds=path --output=trace --trace=/sync$,/^rename";
    let finished = finish(&mut launched(sandbox, strace, arguments));
    assert_eq!(finished.code, Some(0), "{}", finished.stderr);
    let folder = sandbox.path(".").canonicalize().unwrap().display().to_string();
    let event = |line: &str| {
        let name = line.rsplit_once(&folder)?.1.split(['"', '>']).next()?.trim_start_matches('/');
        let name = if name.ends_with(".draft") {
            "draft"
        } else if name.is_empty() {
            "folder"
        } else {
            name
        };
        Some(format!("{} {name}", if line.contains("sync(") { "sync" } else { "rename" }))
    };
    sandbox.read("trace").lines().filter_map(event).collect()
}

#[test]
fn each_file_is_synced_before_it_gets_its_name_and_the_old_copy_comes_first() {
    let sandbox = Sandbox::new();
    sandbox.succeed("solve trim_loss.lp --checkpoint state");
    let events = disk_events(&sandbox, "solve pooling.lp --checkpoint state --json new.json");
    for write in events.chunks(3) {
        assert!(write[0] == "sync draft" && write[1].starts_with("rename") && write[2] == "sync folder", "{events:?}");
    }
    let mut renames: Vec<_> = events.iter().filter_map(|event| event.strip_prefix("rename ")).collect();
    renames.dedup();
    assert_eq!(renames, ["state.old", "state", "new.json"]);
}

#[test]
fn the_incumbent_is_written_before_the_last_checkpoint() {
    let sandbox = Sandbox::with_endless_model();
    let events = disk_events(&sandbox, "solve endless.lp --node-limit 200 --checkpoint state --solution best.sol");
    let incumbent = events.iter().position(|event| event == "rename best.sol").unwrap();
    assert!(events[incumbent..].contains(&"rename state".into()), "{events:?}");
}

#[test]
fn the_draft_of_a_killed_run_is_removed_by_the_next() {
    let sandbox = Sandbox::new();
    sandbox.write("best.sol", "earlier");
    let kill_while_writing = "exec strace --output=trace --inject=fsync:signal=KILL";
    assert_eq!(finish(&mut launched(&sandbox, kill_while_writing, "solve pooling.lp --solution best.sol")).code, None);
    assert_eq!((hidden_files(&sandbox).len(), sandbox.read("best.sol").as_str()), (1, "earlier"));
    sandbox.write(".bilinea-backup", "the user's");
    sandbox.succeed("solve pooling.lp --json out.json");
    assert_eq!(hidden_files(&sandbox), [".bilinea-backup"]);
}

#[test]
fn a_limit_on_the_size_of_files_is_a_full_disk() {
    let sandbox = Sandbox::with_endless_model();
    sandbox.succeed("solve endless.lp --node-limit 500 --checkpoint state");
    let saved = fs::read(sandbox.path("state")).unwrap();
    // Room for a solution, but not for a tree.
    let limited = |arguments: &str| finish(&mut launched(&sandbox, "ulimit -f 4; exec", arguments));

    let resumed = limited("solve endless.lp --node-limit 500 --resume state --checkpoint state --solution best.sol");
    assert!(resumed.code == Some(1) && resumed.stderr.contains("state: File too large"), "{}", resumed.stderr);
    assert!(sandbox.read("best.sol").contains("# status: node_limit"));

    let not_resumed = limited("solve endless.lp --node-limit 500 --checkpoint state");
    assert!(not_resumed.code == Some(1) && not_resumed.stderr.contains("File too large"), "{}", not_resumed.stderr);
    assert!(!sandbox.path("state.old").exists());

    assert_eq!(limited("generate separable --output model.lp").code, Some(1));
    assert!(!sandbox.path("model.lp").exists());
    assert_eq!(fs::read(sandbox.path("state")).unwrap(), saved);
    assert_eq!(hidden_files(&sandbox), [""; 0]);
}
