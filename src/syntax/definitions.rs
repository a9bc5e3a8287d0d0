//! Grok's named patterns.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Definition {
    pub(crate) pattern: String,
    /// Where the definition was made, as `file:line`, for error messages.
    pub(crate) place: String,
}

/// The user's definitions, which take precedence over the built-in ones.
#[derive(Clone, Debug, Default)]
pub(crate) struct Definitions(Arc<BTreeMap<String, Definition>>);

static BUILT_IN: LazyLock<Definitions> = LazyLock::new(|| {
    let mut definitions = Definitions::default();
    definitions.add_file("built-in", include_str!("built-in.grok"));
    definitions
});

impl Definitions {
    /// Adds each line `NAME pattern` of `text`. As in Logstash, a malformed pattern is an error
    /// only if it is used.
    pub(crate) fn add_file(&mut self, file: &str, text: &str) {
        let lines = text.trim_start_matches('\u{feff}').lines();
        for (number, line) in (1..).zip(lines.map(str::trim_start)) {
            if !line.is_empty() && !line.starts_with('#') {
                let (name, pattern) = line.split_once([' ', '\t']).unwrap_or((line, ""));
                let pattern = pattern.trim_start_matches([' ', '\t']).to_owned();
                self.insert(
                    name.to_owned(),
                    Definition {
                        pattern,
                        place: format!("{file}:{number}"),
                    },
                );
            }
        }
    }

    pub(crate) fn insert(&mut self, name: String, definition: Definition) {
        Arc::make_mut(&mut self.0).insert(name, definition);
    }

    pub(super) fn get(&self, name: &str) -> Option<&Definition> {
        self.0.get(name).or_else(|| BUILT_IN.0.get(name))
    }

    /// The user's definitions and the built-in ones that they do not replace, sorted by name.
    pub(crate) fn all(&self) -> Vec<(&String, &Definition)> {
        BUILT_IN
            .0
            .iter()
            .chain(&*self.0)
            .collect::<BTreeMap<_, _>>()
            .into_iter()
            .collect()
    }
}
