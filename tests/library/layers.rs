//! Each module of the library imports only those below it, so that no two import each other.

use std::path::{Path, PathBuf};

/// From the bottom up.
const LAYERS: [&str; 16] = [
    "util",
    "analysis",
    "syntax",
    "simd",
    "tuning",
    "engine",
    "prefilter",
    "meta",
    "set",
    "ends",
    "api",
    "scan",
    "automata",
    "logs",
    "study",
    "internal",
];
/// The same within `engine`.
const ENGINES: [&str; 14] = [
    "nfa",
    "dfa",
    "graph",
    "ascii_fold",
    "bitstream",
    "backtrack",
    "kmp",
    "lookaround",
    "pikevm",
    "failure_memo",
    "walker",
    "tokenizer",
    "side_by_side",
    "shift_and",
];
/// The layer of each name that `lib.rs` exports.
const EXPORTS: [(&str, &str); 2] = [("Dialect", "syntax"), ("Engine", "meta")];

fn sources(path: &Path) -> Vec<PathBuf> {
    let Ok(entries) = std::fs::read_dir(path) else {
        return vec![path.with_extension("rs")];
    };
    let paths = entries.map(|entry| entry.unwrap().path());
    let is_code = |path: &PathBuf| {
        path.extension().is_none_or(|ending| ending == "rs") && !path.ends_with("tests.rs")
    };
    paths
        .filter(is_code)
        .flat_map(|path| sources(&path))
        .collect()
}

/// Each name that comes after `prefix` in the code of `file`, but for comments and tests.
fn names_after(prefix: &str, file: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(file).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines: Vec<_> = code
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect();
    let path = regex::Regex::new(&format!(r"(?:^|[^$\w:]){prefix}(\w+|\{{[^;]*\}})")).unwrap();
    let first_name = regex::Regex::new(r"(?:^|[{,]\s*)(\w+)").unwrap();
    let mut names = Vec::new();
    for path in path.captures_iter(&lines.join("\n")) {
        names.extend(
            first_name
                .captures_iter(&path[1])
                .map(|name| name[1].to_owned()),
        );
    }
    names
}

fn source_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

#[test]
fn no_layer_imports_one_above_it() {
    let mut imports = 0;
    for (height, layer) in LAYERS.iter().enumerate() {
        for file in sources(&source_folder().join(layer)) {
            for name in names_after("crate::", &file) {
                let exported = EXPORTS.iter().find(|(export, _)| *export == name);
                let name = exported.map_or(&*name, |(_, layer)| layer);
                // All other exports are of the API.
                let place = |name| LAYERS.iter().position(|layer| *layer == name);
                let imported = place(name).or(place("api")).unwrap();
                assert!(imported <= height, "{} imports {name}", file.display());
                imports += 1;
            }
        }
    }
    assert!(imports > 300, "only {imports} imports were seen");
}

#[test]
fn no_engine_imports_one_above_it() {
    let mut imports = 0;
    for (height, engine) in ENGINES.iter().enumerate() {
        for file in sources(&source_folder().join("engine").join(engine)) {
            let mut names = names_after("crate::engine::", &file);
            if file
                .parent()
                .is_some_and(|folder| folder.ends_with("engine"))
            {
                names.extend(names_after("super::", &file));
            }
            for imported in names
                .iter()
                .filter_map(|name| ENGINES.iter().position(|own| own == name))
            {
                assert!(
                    imported <= height,
                    "{} imports {}",
                    file.display(),
                    ENGINES[imported]
                );
                imports += 1;
            }
        }
    }
    assert!(imports > 20, "only {imports} imports were seen");
}

#[test]
fn every_module_has_a_layer() {
    let modules = |folder: PathBuf| {
        let entries = std::fs::read_dir(folder).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| {
                entry
                    .unwrap()
                    .path()
                    .file_stem()
                    .unwrap()
                    .to_str()
                    .unwrap()
                    .to_owned()
            })
            .collect();
        names.retain(|name| !["lib", "mod", "bin", "probe"].contains(&&**name));
        names.sort();
        names
    };
    for (folder, mut listed) in [("", LAYERS.to_vec()), ("engine", ENGINES.to_vec())] {
        listed.sort_unstable();
        assert_eq!(modules(source_folder().join(folder)), listed);
    }
}
