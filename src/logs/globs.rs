//! Choosing files and members by shell wildcards, as GNU grep's `--include`, `--exclude` and
//! `--exclude-dir` do. The wildcards are translated to patterns for our own engine.

use crate::bytes::Regex;
use std::path::Path;

/// How the names of tars and zips end.
const ARCHIVE_ENDINGS: [&str; 9] = [
    ".tar", ".tgz", ".tbz", ".tbz2", ".txz", ".tzst", ".tlz", ".zip", ".jar",
];

/// Which files and folders are wanted. Of the globs that match a file the last decides; if none
/// does, it is wanted unless the first is an `include`.
///
/// ```
/// use flatdfa::logs::{Admission, Globs, Naming};
///
/// let mut globs = Globs::default();
/// globs.include("*.log")?;
/// assert_eq!(globs.file("var/a.log".as_ref(), Naming::Found), Admission::All);
/// assert_eq!(globs.file("old.tgz".as_ref(), Naming::Found), Admission::Members);
/// assert!(!globs.member("old.tgz".as_ref(), "notes.txt".as_ref()));
/// # Ok::<(), flatdfa::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Globs {
    /// Each glob, with true for `include` and false for `exclude`.
    files: Vec<(Glob, bool)>,
    excluded_folders: Vec<Glob>,
}

/// Where a path came from. A glob is matched against the end of the path, from any slash on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Naming {
    /// Someone named it. Wildcards match slashes too.
    Explicit,
    /// It is in a folder or archive. A glob without a slash is matched against its last part alone.
    Found,
}

/// How much of a file is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Admission {
    /// The file, or of an archive the [members](Globs::member) that are wanted.
    All,
    /// Only such members, if it turns out to be an archive.
    Members,
    /// Nothing.
    Nothing,
}

#[derive(Clone, Debug)]
struct Glob {
    pattern: Regex,
    has_slash: bool,
    is_for_archives: bool,
}

impl Glob {
    fn new(glob: &str) -> Result<Self, crate::Error> {
        let glob = glob.trim_end_matches('/');
        let pattern = Regex::new(&format!(r"(?s)(?:^|/){}$", translate(glob)))?;
        Ok(Self {
            pattern,
            has_slash: glob.contains('/'),
            is_for_archives: has_archive_name(glob),
        })
    }

    fn matches(&self, path: &Path, naming: Naming) -> bool {
        let path = super::to_text(path.as_os_str().as_encoded_bytes())
            .replace(std::path::MAIN_SEPARATOR, "/");
        let is_whole = naming == Naming::Explicit || self.has_slash;
        self.pattern.is_match(
            if is_whole {
                &path
            } else {
                path.rsplit('/').next().unwrap_or(&path)
            }
            .as_bytes(),
        )
    }
}

fn has_archive_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    name.contains(".tar.") || ARCHIVE_ENDINGS.iter().any(|ending| name.ends_with(ending))
}

impl Globs {
    /// Wants the files that `glob` matches.
    ///
    /// # Errors
    ///
    /// If a range in brackets runs backwards. The same holds for `exclude` and `exclude_dir`.
    pub fn include(&mut self, glob: &str) -> Result<(), crate::Error> {
        self.files.push((Glob::new(glob)?, true));
        Ok(())
    }

    /// Leaves out the files that `glob` matches.
    pub fn exclude(&mut self, glob: &str) -> Result<(), crate::Error> {
        self.files.push((Glob::new(glob)?, false));
        Ok(())
    }

    /// Leaves out the folders that `glob` matches, with all that is in them.
    pub fn exclude_dir(&mut self, glob: &str) -> Result<(), crate::Error> {
        self.excluded_folders.push(Glob::new(glob)?);
        Ok(())
    }

    /// Whether a folder is wanted.
    pub fn folder(&self, path: &Path, naming: Naming) -> bool {
        !self
            .excluded_folders
            .iter()
            .any(|glob| glob.matches(path, naming))
    }

    /// How much of a file is wanted. The members of an archive can be included even if the archive
    /// is not. An archive that was [found](Naming::Found) has to be named like one, so that not
    /// every file is opened.
    pub fn file(&self, path: &Path, naming: Naming) -> Admission {
        match self
            .files
            .iter()
            .rfind(|(glob, _)| glob.matches(path, naming))
        {
            Some((_, true)) => Admission::All,
            Some((_, false)) => Admission::Nothing,
            None if self.files.first().is_none_or(|(_, includes)| !includes) => Admission::All,
            None if naming == Naming::Explicit || has_archive_name(&path.to_string_lossy()) => {
                Admission::Members
            }
            None => Admission::Nothing,
        }
    }

    /// Whether the member `name` of `archive` is wanted, for
    /// [`Source::members`](super::Source::members). If all that is included is archives, all their
    /// members are.
    pub fn member(&self, archive: &Path, name: &Path) -> bool {
        let mut folders = name
            .ancestors()
            .skip(1)
            .filter(|folder| folder.file_name().is_some());
        let archive = archive.to_string_lossy();
        let is_for_archives = |glob: &Glob| {
            glob.is_for_archives
                || glob.matches(archive.trim_end_matches('}').as_ref(), Naming::Explicit)
        };
        let is_unrestricted = || {
            self.files.iter().all(|(glob, includes)| {
                if *includes {
                    is_for_archives(glob)
                } else {
                    !glob.matches(name, Naming::Found)
                }
            })
        };
        folders.all(|folder| self.folder(folder, Naming::Found))
            && (self.file(name, Naming::Found) != Admission::Nothing || is_unrestricted())
    }
}

fn plain(character: char) -> String {
    format!(r"\x{{{:x}}}", u32::from(character))
}

fn translate(glob: &str) -> String {
    let mut pattern = String::new();
    let mut rest = glob.chars();
    while let Some(character) = rest.next() {
        match character {
            '*' => pattern += ".*",
            '?' => pattern += ".",
            '\\' => pattern += &plain(rest.next().unwrap_or('\\')),
            '[' => match bracket(rest.as_str()) {
                Some((class, after)) => (pattern, rest) = (pattern + &class, after.chars()),
                None => pattern += &plain('['),
            },
            _ => pattern += &plain(character),
        }
    }
    pattern
}

/// The class that `text`, which follows a `[`, starts with, and what comes after it.
fn bracket(text: &str) -> Option<(String, &str)> {
    let (mut class, mut rest) = text
        .strip_prefix(['!', '^'])
        .map_or((String::from("["), text), |rest| (String::from("[^"), rest));
    let opening = class.len();
    loop {
        if let Some(end) = rest.starts_with("[:").then(|| rest.find(":]")).flatten() {
            class += &rest[..end + 2];
            rest = &rest[end + 2..];
            continue;
        }
        if let Some(after) = rest.strip_prefix(']').filter(|_| class.len() > opening) {
            return Some((class + "]", after));
        }
        class += &plain(take_character(&mut rest)?);
        if let Some(after) = rest
            .strip_prefix('-')
            .filter(|after| !after.starts_with(']'))
        {
            rest = after;
            class.push('-');
            class += &plain(take_character(&mut rest)?);
        }
    }
}

/// Takes the first character off `text`, with any backslash that quotes it.
fn take_character(text: &mut &str) -> Option<char> {
    let mut characters = text.strip_prefix('\\').unwrap_or(text).chars();
    let character = characters.next()?;
    *text = characters.as_str();
    Some(character)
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
            (r"[a\-c]", "b", false),
            (r"[a\-c]", "-", true),
            (r"[a\-c]", r"\", false),
            (r"[a\]b]", "]", true),
            (r"[\!a]", "b", false),
            (r"[\a-\c]", "b", true),
            (r"[a\]", "[a]", true),
            ("[+--x]", ",", true),
            ("[a-c-e]", "d", false),
            ("old/*.gz", "var/old/a.gz", true),
        ] {
            assert_eq!(
                Glob::new(glob)
                    .unwrap()
                    .matches(Path::new(path), Naming::Found),
                expected,
                "{glob} on {path}"
            );
        }
    }
}
