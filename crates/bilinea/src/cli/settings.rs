//! `bilinea settings`.

use crate::Settings;

use crate::cli::failure::Failure;
use crate::cli::output::Output;
use crate::cli::text::{Align, Table};

#[derive(clap::Args)]
pub struct Arguments {
    /// List only the keys that contain this
    filter: Option<String>,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let filter = arguments.filter.as_deref().unwrap_or_default();
    let mut table = Table::new([("key", Align::Left), ("default", Align::Left), ("meaning", Align::Left)]);
    for setting in Settings::new().list().iter().filter(|setting| setting.key().contains(filter)) {
        table.rows.push([setting.key(), setting.value(), setting.meaning()].map(String::from).into());
    }
    if table.rows.is_empty() {
        // The library's refusal of the key suggests the nearest one.
        Settings::new().set(filter, "")?;
    }
    Output::Stdout.write_text(&table.to_string())
}
