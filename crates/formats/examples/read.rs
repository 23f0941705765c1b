//! Reads each file named on the command line, and prints its size and the speed of reading.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

/// As Linux reports it for the whole process.
fn peak_memory() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown").trim().into()
}

fn main() -> ExitCode {
    let mut code = ExitCode::SUCCESS;
    for path in std::env::args_os().skip(1).map(PathBuf::from) {
        let start = Instant::now();
        match bilinea_formats::read_model(&path, None) {
            Ok(model) => {
                let seconds = start.elapsed().as_secs_f64();
                let megabytes = path.metadata().map_or(0, |metadata| metadata.len()) as f64 / 1e6;
                let (path, terms, speed) = (path.display(), model.term_count(), megabytes / seconds);
                println!("{path}: {terms} terms, {megabytes:.1} MB, {speed:.0} MB/s, peak memory {}", peak_memory());
            }
            Err(error) => {
                eprintln!("{error}");
                code = ExitCode::FAILURE;
            }
        }
    }
    code
}
