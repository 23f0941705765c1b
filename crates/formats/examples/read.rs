//! Reads a model file, and prints the seconds that this took and the peak memory in KiB. `benches/reading.py` runs it.

use std::error::Error;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: read FILE")?;
    let start = Instant::now();
    let _model = bilinea_formats::read_model(path.as_ref(), None)?;
    let seconds = start.elapsed().as_secs_f64();
    // Only Linux reports it.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB")).unwrap_or("nan");
    println!("{seconds} {}", peak.trim());
    Ok(())
}
