//! The failed logins in a bundle of rotated logs, as records with fields.
//!
//! ```sh
//! tar czf logs.tgz corpora/*.log
//! cargo run --example bundle -- logs.tgz
//! ```

use flatdfa::logs::{QueryBuilder, Source, to_text};
use std::process::ExitCode;

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: bundle FILE")?;
    let query =
        QueryBuilder::new(r"Failed password for (invalid user )?(?<user>\S+) from (?<ip>\S+)")
            .build()?;

    let mut records = query.records(Source::path(path));
    let mut status = ExitCode::SUCCESS;
    for record in &mut records {
        match record {
            Ok(record) => {
                let fields: Vec<_> = record
                    .fields()
                    .map(|(name, text)| (name, to_text(text)))
                    .collect();
                println!("{:?} line {}: {fields:?}", record.path(), record.line());
            }
            Err(error) => {
                eprintln!("{error}");
                status = ExitCode::FAILURE;
            }
        }
    }
    for warning in records.take_warnings() {
        eprintln!("warning: {warning}");
    }
    Ok(status)
}
