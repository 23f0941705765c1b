//! What a batch system does to a solve: warning signals, limits and tasks. `scripts/check-cluster` uses a real one.

use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStderr, Command, Stdio};

use serde_json::Value;

use crate::sandbox::{Finished, Sandbox, finish};

const SAVING: &str =
    "solve endless.lp --time-limit 60 --threads 1 --checkpoint state --solution best.sol --json out.json";
/// A gap is shown once there are both a solution and a bound.
const GAP: &str = "%";

/// The binary with `arguments`, started by the shell command `launcher`.
pub fn launched(sandbox: &Sandbox, launcher: &str, arguments: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("{launcher} \"$0\" {arguments}"), env!("CARGO_BIN_EXE_bilinea")]);
    command.current_dir(sandbox.path(".")).env_remove("RUST_LOG");
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
    command
}

pub fn hidden_files(sandbox: &Sandbox) -> Vec<String> {
    let names = sandbox.path(".").read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name.starts_with('.')).collect()
}

/// A solve that has a solution and a bound.
struct Running {
    child: Child,
    log: Lines<BufReader<ChildStderr>>,
}

impl Running {
    fn start(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(log.any(|line| line.unwrap().contains(GAP)));
        Self { child, log }
    }

    fn send(&self, signal: &str) {
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", self.child.id())]).status().unwrap();
    }

    fn exit_code(mut self) -> Option<i32> {
        self.log.for_each(drop);
        self.child.wait().unwrap().code()
    }
}

fn outcome(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.read("out.json")).unwrap()
}

#[track_caller]
fn assert_all_is_saved(sandbox: &Sandbox) {
    let stopped = outcome(sandbox);
    assert_eq!(stopped["status"], "interrupted");
    assert!(sandbox.read("best.sol").contains("# status: interrupted"));
    let resumed = sandbox.json("solve endless.lp --resume state --time-limit 0");
    assert!(resumed["objective"].as_f64().unwrap() <= stopped["objective"].as_f64().unwrap() + 1e-6);
}

#[test]
fn a_warning_ends_a_solve_with_everything_saved() {
    for signal in ["USR1", "USR2", "HUP", "XCPU"] {
        let sandbox = Sandbox::with_endless_model();
        let solve = Running::start(&mut sandbox.command(SAVING));
        solve.send(signal);
        assert_eq!(solve.exit_code(), Some(0), "{signal}");
        assert_all_is_saved(&sandbox);
    }
}

#[test]
fn repeated_warnings_do_not_kill_a_solve_that_is_writing_its_outputs() {
    let sandbox = Sandbox::with_endless_model();
    // The solve cannot end before this pipe is read.
    assert!(Command::new("mkfifo").arg(sandbox.path("report")).status().unwrap().success());
    let solve = Running::start(&mut sandbox.command(&format!("{SAVING} --report report")));
    for signal in ["USR1", "USR2", "HUP", "XCPU", "TERM"].repeat(3) {
        solve.send(signal);
        // Together these pauses outlast the time after which a second Ctrl-C kills.
        std::thread::sleep(std::time::Duration::from_millis(200));
    }
    let mut reader = Command::new("cat").arg(sandbox.path("report")).stdout(Stdio::null()).spawn().unwrap();
    let code = solve.exit_code();
    reader.kill().and_then(|()| reader.wait()).unwrap();
    assert_eq!(code, Some(0));
    assert_all_is_saved(&sandbox);
}

#[test]
fn a_warning_that_was_ignored_at_the_start_stays_ignored() {
    let sandbox = Sandbox::with_endless_model();
    let arguments = "solve endless.lp --node-limit 20000 --threads 1 --json out.json";
    let solve = Running::start(&mut launched(&sandbox, "trap '' USR1; exec nohup", arguments));
    solve.send("HUP");
    solve.send("USR1");
    assert_eq!(solve.exit_code(), Some(0));
    assert_eq!(outcome(&sandbox)["status"], "node_limit");
}

#[test]
fn a_limit_on_cpu_time_ends_a_solve_with_everything_saved() {
    let sandbox = Sandbox::with_endless_model();
    assert_eq!(finish(&mut launched(&sandbox, "ulimit -S -t 1; exec", SAVING)).code, Some(0));
    assert_all_is_saved(&sandbox);
}

/// The binary as task `number` of two that plain `srun` has started.
fn task(sandbox: &Sandbox, number: u32, arguments: &str) -> Command {
    let mut command = sandbox.command(arguments);
    command.envs([("SLURM_JOB_ID", "7"), ("SLURM_STEP_ID", "0"), ("SLURM_STEP_NUM_TASKS", "2")]);
    command.env("SLURM_PROCID", number.to_string());
    command
}

#[test]
fn tasks_that_have_not_joined_are_refused_only_the_files_of_another() {
    let sandbox = Sandbox::with_endless_model();
    let first = Running::start(&mut task(&sandbox, 0, SAVING));
    let clashing = [SAVING, "solve pooling.lp --solution own.sol --json ./out.json"];
    let refusals = clashing.map(|arguments| finish(&mut task(&sandbox, 1, arguments)));
    let farmed = finish(&mut task(&sandbox, 1, "solve pooling.lp -q --solution own.sol --json own.json"));
    first.send("TERM");
    assert_eq!(first.exit_code(), Some(0));

    for Finished { code, stderr, .. } in refusals {
        assert_eq!(code, Some(2), "{stderr}");
        assert!(stderr.contains("another task writes it too") && stderr.contains("srun --mpi=pmix"), "{stderr}");
    }
    assert_eq!((farmed.code, farmed.stderr.as_str()), (Some(0), ""));
    assert!(!sandbox.path("state.old").exists());
    assert_eq!(hidden_files(&sandbox), [""; 0]);
    assert_all_is_saved(&sandbox);
}

#[test]
fn a_killed_task_keeps_neither_itself_nor_a_later_step_from_its_files() {
    let sandbox = Sandbox::with_endless_model();
    let killed = Running::start(&mut task(&sandbox, 1, SAVING));
    killed.send("KILL");
    assert_eq!(killed.exit_code(), None);
    let again = "solve pooling.lp --json out.json";
    for later in ["SLURM_JOB_ID", "SLURM_STEP_ID", "SLURM_RESTART_COUNT"] {
        assert_eq!(finish(task(&sandbox, 0, again).env(later, "1")).code, Some(0), "{later}");
    }
    assert_eq!(finish(&mut task(&sandbox, 1, again)).code, Some(0));
}

#[test]
fn the_first_task_warns_that_they_have_not_joined_unless_that_is_meant() {
    let sandbox = Sandbox::new();
    let warnings = |command: &mut Command| {
        let finished = finish(command);
        assert!(finished.code == Some(0) && finished.stdout.contains("optimal"), "{}", finished.stderr);
        finished.stderr
    };
    let solve = "solve pooling.lp --quiet";
    assert!(warnings(&mut task(&sandbox, 0, solve)).contains("2 tasks of srun are not joined by MPI"));
    assert_eq!(warnings(task(&sandbox, 0, solve).env("SLURM_STEP_NUM_TASKS", "1")), "");
    assert_eq!(warnings(task(&sandbox, 0, solve).env_remove("SLURM_STEP_NUM_TASKS").env("SLURM_NTASKS", "2")), "");
    for number in [0, 1] {
        let mut alone = task(&sandbox, number, &format!("{solve} --alone"));
        assert_eq!(warnings(alone.env("PMIX_RANK", number.to_string())), "");
    }
}
