//! Files of grok definitions.

use crate::logs::{Error, Source};
use crate::scan::ScannerBuilder;
use std::path::{Path, PathBuf};

/// Files of `NAME pattern` lines, as Logstash has them, for
/// [`Dialect::Grok`](crate::Dialect::Grok).
#[derive(Clone, Debug)]
pub struct GrokPatterns(Vec<(PathBuf, String)>);

impl GrokPatterns {
    /// Reads a file, or each file in a folder that is not hidden, in the order of their names. They
    /// are unpacked and decoded as logs are.
    ///
    /// # Errors
    ///
    /// If one cannot be read.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let mut paths = vec![path.to_owned()];
        if path.is_dir() {
            let entries = path
                .read_dir()
                .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
            paths = entries.map_err(|error| Error::of_reading(path, &error))?;
            let is_hidden = |path: &Path| {
                path.file_name()
                    .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
            };
            paths.retain(|path| !path.is_dir() && !is_hidden(path));
            paths.sort();
        }
        let read = |path: PathBuf| Ok((path.clone(), Source::path(path).read_to_string(drop)?));
        paths
            .into_iter()
            .map(read)
            .collect::<Result<_, _>>()
            .map(Self)
    }

    /// Gives their definitions to `builder`.
    pub fn add_to(&self, builder: &mut ScannerBuilder) {
        for (path, text) in &self.0 {
            builder.grok_patterns(&path.to_string_lossy(), text);
        }
    }
}
