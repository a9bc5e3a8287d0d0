//! Shell wildcards for file names, translated to patterns for our own engine.

use anyhow::{Result, anyhow};
use flatdfa::scan::Scanner;
use std::path::Path;

#[derive(Debug)]
pub(crate) struct Glob(Scanner);

impl Glob {
    pub(crate) fn new(glob: &str) -> Result<Self> {
        let pattern = format!(r"(?s)(?:^|/){}$", translate(glob.trim_end_matches('/')));
        Scanner::new(&pattern).map(Self).map_err(|_| {
            anyhow!("bad glob {glob:?}: a range in brackets runs backwards, or names an unknown class")
        })
    }

    /// As in grep, a glob with a slash is matched against the end of the path, from any slash on.
    pub(crate) fn matches(&self, path: &Path) -> bool {
        self.0.searcher().is_match(path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/").as_bytes())
    }
}

fn translate(glob: &str) -> String {
    let plain = |character: char| format!(r"\x{{{:x}}}", u32::from(character));
    let any = if glob.contains('/') { "." } else { "[^/]" };
    let (mut pattern, mut rest) = (String::new(), glob.chars());
    while let Some(character) = rest.next() {
        match character {
            '*' => pattern.extend([any, "*"]),
            '?' => pattern += any,
            '\\' => pattern += &plain(rest.next().unwrap_or('\\')),
            '[' => match bracket(rest.as_str(), plain) {
                Some((class, after)) => (pattern, rest) = (pattern + &class, after.chars()),
                None => pattern += &plain('['),
            },
            _ => pattern += &plain(character),
        }
    }
    pattern
}

/// The class that `text`, which follows a `[`, starts with, and what comes after it.
fn bracket(text: &str, plain: impl Fn(char) -> String) -> Option<(String, &str)> {
    let (mut class, mut rest) =
        text.strip_prefix(['!', '^']).map_or((String::from("["), text), |rest| (String::from("[^"), rest));
    let opening = class.len();
    loop {
        if let Some(end) = rest.starts_with("[:").then(|| rest.find(":]")).flatten() {
            class += &rest[..end + 2];
            rest = &rest[end + 2..];
            continue;
        }
        let character = rest.chars().next()?;
        rest = &rest[character.len_utf8()..];
        match character {
            ']' if class.len() > opening => return Some((class + "]", rest)),
            '-' if class.len() > opening && !rest.starts_with(']') => class.push('-'),
            _ => class += &plain(character),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wildcards_mean_what_they_do_in_the_shell() {
        for (glob, path, expected) in [
            ("*.log", "var/a.log", true),
            ("*.log", "a.log.1", false),
            ("a*", "app/b.log", false),
            ("a.log.[0-9]", "a.log.7", true),
            ("[!a]?", "ab", false),
            ("[]x]", "]", true),
            ("[[:digit:]]*", "7z", true),
            ("a[", "a[", true),
            (r"\*", "x", false),
            ("old/*.gz", "var/old/a.gz", true),
        ] {
            assert_eq!(Glob::new(glob).unwrap().matches(Path::new(path)), expected, "{glob} on {path}");
        }
    }
}
