//! From the paths on the command line to the files to search, in order.

use crate::args::Args;
use crate::common::patterns::placed;
use crate::common::{describe, terminal::escaped_path};
use crate::glob::Glob;
use anyhow::Result;
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

/// Something to search.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    /// `None` for standard input.
    pub(crate) path: Option<PathBuf>,
    /// `None` unless it is a regular file.
    pub(crate) size: Option<u64>,
}

impl Entry {
    pub(crate) fn name(&self) -> &Path {
        self.path.as_deref().unwrap_or(Path::new("(standard input)"))
    }
}

/// What the walk came across in place of an [`Entry`].
#[derive(Clone, Debug)]
pub(crate) enum Obstacle {
    Error(String),
    Warning(String),
}

pub(crate) type Step = Result<Entry, Obstacle>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Verdict {
    Include,
    Exclude,
}

#[derive(Debug)]
pub(crate) struct Walk {
    /// The empty path is the current folder, with no `./` before its names.
    roots: Vec<PathBuf>,
    follow_links: bool,
    file_rules: Vec<(Glob, Verdict)>,
    excluded_folders: Vec<Glob>,
    output: Option<Metadata>,
}

impl Walk {
    pub(crate) fn new(args: &Args) -> Result<Self> {
        let mut roots: Vec<_> = args.operands.iter().map(PathBuf::from).collect();
        anyhow::ensure!(roots.iter().all(|root| root != ""), "an empty argument names no file");
        if roots.is_empty() {
            let here = (args.recursive || args.dereference_recursive) && !system::stdin_has_input();
            roots.push(PathBuf::from(if here { "" } else { "-" }));
        }
        let mut rules: Vec<_> =
            placed(&args.matches, "include", &args.include).map(|rule| (rule, Verdict::Include)).collect();
        rules.extend(placed(&args.matches, "exclude", &args.exclude).map(|rule| (rule, Verdict::Exclude)));
        rules.sort_by_key(|&((place, _), _)| place);
        Ok(Self {
            roots,
            follow_links: args.dereference_recursive,
            file_rules: rules
                .into_iter()
                .map(|((_, glob), verdict)| Ok((Glob::new(glob)?, verdict)))
                .collect::<Result<_>>()?,
            excluded_folders: args.exclude_dir.iter().map(|glob| Glob::new(glob)).collect::<Result<_>>()?,
            output: system::stdout_file(),
        })
    }

    /// Whether more than one file may be searched.
    pub(crate) fn has_several(&self) -> bool {
        self.roots.len() > 1 || self.roots.iter().any(|root| root == "" || root != "-" && root.is_dir())
    }

    /// The size of all input, if it is regular files that are named one by one.
    pub(crate) fn total_size(&self) -> Option<u64> {
        self.roots
            .iter()
            .map(|root| {
                root.metadata().ok().filter(|found| found.is_file() && root != "-").map(|file| file.len())
            })
            .sum()
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = Step> + Send {
        self.roots.iter().flat_map(|root| -> Box<dyn Iterator<Item = Step> + Send> {
            if root == "-" {
                return Box::new(std::iter::once(Ok(Entry { path: None, size: None })));
            }
            let start = if root == "" { Path::new(".") } else { root };
            match start.metadata() {
                Ok(metadata) if metadata.is_dir() => Box::new(self.folder(start, root == "")),
                Ok(metadata) => Box::new(
                    self.wants(root)
                        .then(|| self.entry(root.clone(), &metadata, Obstacle::Error))
                        .into_iter(),
                ),
                Err(error) => Box::new(std::iter::once(Err(Obstacle::Error(format!(
                    "{}: {}",
                    escaped_path(root),
                    describe(&error)
                ))))),
            }
        })
    }

    /// Its regular files. Sockets, FIFOs and devices are searched only if they are named.
    fn folder(&self, start: &Path, strip_dot: bool) -> impl Iterator<Item = Step> + Send + use<'_> {
        let is_wanted = |found: &walkdir::DirEntry| {
            found.depth() == 0
                || !found.file_type().is_dir()
                || !self.excluded_folders.iter().any(|glob| glob.matches(found.path()))
        };
        let walk = WalkDir::new(start)
            .follow_links(self.follow_links)
            .sort_by(|a, b| a.path().as_os_str().cmp(b.path().as_os_str()));
        walk.into_iter().filter_entry(is_wanted).filter_map(move |found| {
            let step = found.and_then(|found| {
                let wanted = found.file_type().is_file() && self.wants(found.path());
                let path = found.path().strip_prefix(".").ok().filter(|_| strip_dot).unwrap_or(found.path());
                wanted
                    .then(|| Ok(self.entry(path.to_owned(), &found.metadata()?, Obstacle::Warning)))
                    .transpose()
            });
            step.unwrap_or_else(|error| {
                let path = escaped_path(error.path().unwrap_or(Path::new("")));
                Some(Err(match error.io_error() {
                    Some(error) => Obstacle::Error(format!("{path}: {}", describe(error))),
                    None => Obstacle::Warning(format!(
                        "{path}: not followed: the link leads back to a folder above it"
                    )),
                }))
            })
        })
    }

    /// As in grep, the last rule that matches decides, and otherwise the opposite of the first.
    fn wants(&self, path: &Path) -> bool {
        match self.file_rules.iter().rfind(|(glob, _)| glob.matches(path)) {
            Some(&(_, verdict)) => verdict == Verdict::Include,
            None => self.file_rules.first().is_none_or(|&(_, verdict)| verdict == Verdict::Exclude),
        }
    }

    fn entry(&self, path: PathBuf, metadata: &Metadata, if_output: fn(String) -> Obstacle) -> Step {
        if self.output.as_ref().is_some_and(|output| system::is_same_file(output, metadata)) {
            return Err(if_output(format!("{}: not searched: it is also the output", escaped_path(&path))));
        }
        Ok(Entry { path: Some(path), size: metadata.is_file().then_some(metadata.len()) })
    }
}

#[cfg(unix)]
pub(crate) mod system {
    use std::fs::{File, Metadata};
    use std::os::fd::AsFd;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    fn metadata(stream: impl AsFd) -> Option<Metadata> {
        File::from(stream.as_fd().try_clone_to_owned().ok()?).metadata().ok()
    }

    pub(super) fn stdout_file() -> Option<Metadata> {
        metadata(std::io::stdout()).filter(Metadata::is_file)
    }

    pub(crate) fn stdout_is_piped() -> bool {
        metadata(std::io::stdout())
            .is_some_and(|stdout| stdout.file_type().is_fifo() || stdout.file_type().is_socket())
    }

    pub(super) fn stdin_has_input() -> bool {
        metadata(std::io::stdin()).is_some_and(|stdin| !stdin.file_type().is_char_device())
    }

    pub(crate) fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
        (a.dev(), a.ino()) == (b.dev(), b.ino())
    }
}

#[cfg(not(unix))]
pub(crate) mod system {
    use std::fs::Metadata;
    use std::io::IsTerminal;

    pub(super) fn stdout_file() -> Option<Metadata> {
        None
    }

    pub(crate) fn stdout_is_piped() -> bool {
        !std::io::stdout().is_terminal()
    }

    pub(super) fn stdin_has_input() -> bool {
        !std::io::stdin().is_terminal()
    }

    pub(crate) fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
        a.created().ok() == b.created().ok()
    }
}
