//! From the paths on the command line to the files to search, in order.

use crate::args::Args;
use crate::common::patterns::in_order;
use crate::common::{describe, failure, source, terminal::escaped_path, warn, worded};
use crate::output::Message;
use crate::report::Report;
use crate::system;
use anyhow::{Result, anyhow};
use flatdfa::internal::{Admission, Globs, Naming};
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

/// Something to search.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    /// `None` for standard input.
    pub(crate) path: Option<PathBuf>,
    /// `None` unless it is a regular file.
    pub(crate) size: Option<u64>,
    pub(crate) admission: Admission,
}

/// A target, or the error or warning to report in its place.
pub(crate) type Step = Result<Target, Message>;

#[derive(Debug)]
pub(crate) struct Walk {
    /// The operands. An empty list stands for the current folder, with no `./` before its names.
    roots: Vec<PathBuf>,
    follow_links: bool,
    pub(crate) globs: Globs,
    /// The file that the output goes to, if searching that file could produce output without end.
    output: Option<Metadata>,
}

fn globs(args: &Args) -> Result<Globs> {
    let mut globs = Globs::default();
    for (option, nth) in in_order(
        &args.matches,
        &["include", "exclude", "exclude_from", "exclude_dir"],
    ) {
        let mut add = |add: fn(&mut Globs, &str) -> Result<(), flatdfa::Error>, glob: &str| {
            add(&mut globs, glob).or(Err(anyhow!(
                "bad glob {glob:?}: a range in brackets runs backwards, or names an unknown class"
            )))
        };
        match option {
            "include" => add(Globs::include, &args.include[nth])?,
            "exclude" => add(Globs::exclude, &args.exclude[nth])?,
            "exclude_dir" => add(Globs::exclude_dir, &args.exclude_dir[nth])?,
            _ => {
                let list = source(&args.exclude_from[nth])
                    .read_to_string(|warning| warn(worded(&warning)))
                    .map_err(failure)?;
                let lines = list.lines().map(str::trim_end);
                for glob in lines.filter(|glob| !glob.is_empty()) {
                    add(Globs::exclude, glob)?;
                }
            }
        }
    }
    Ok(globs)
}

pub(crate) fn unreadable(path: &Path, error: &std::io::Error) -> Message {
    Message::Error(format!("{}: {}", escaped_path(path), describe(error)))
}

impl Walk {
    pub(crate) fn new(args: &Args, report: Report) -> Result<Self> {
        let mut roots: Vec<_> = args.operands.iter().map(PathBuf::from).collect();
        if roots.is_empty()
            && (!args.recursive && !args.dereference_recursive || system::stdin_has_input())
        {
            roots.push("-".into());
        }
        let may_feed_on_itself = matches!(report, Report::Lines | Report::Json)
            && (args.max_count != Some(1) || args.passthru);
        let output =
            system::stdout_metadata().filter(|output| output.is_file() && may_feed_on_itself);
        Ok(Self {
            roots,
            follow_links: args.dereference_recursive,
            globs: globs(args)?,
            output,
        })
    }

    pub(crate) fn has_folder(&self) -> bool {
        self.roots.is_empty() || self.roots.iter().any(|root| root != "-" && root.is_dir())
    }

    /// Whether more than one file may be searched.
    pub(crate) fn has_several(&self) -> bool {
        self.roots.len() > 1 || self.has_folder()
    }

    /// The size of all input, if it is regular files that are named one by one.
    pub(crate) fn total_size(&self) -> Option<u64> {
        if self.roots.is_empty() {
            return None;
        }
        let mut total = 0;
        for root in &self.roots {
            let metadata = root.metadata().ok()?;
            if root == "-" || !metadata.is_file() {
                return None;
            }
            total += metadata.len();
        }
        Some(total)
    }

    pub(crate) fn steps(&self) -> impl Iterator<Item = Step> + Send {
        let here = self
            .roots
            .is_empty()
            .then(|| self.folder(Path::new("."), "./"));
        let named = self.roots.iter().flat_map(|root| self.root(root));
        here.into_iter().flatten().chain(named)
    }

    /// The steps for one operand: standard input, a file, or all that a folder holds.
    fn root<'a>(&'a self, root: &Path) -> impl Iterator<Item = Step> + Send + use<'a> {
        let mut step = None;
        let mut folder = None;
        match root.metadata() {
            _ if root == "-" => step = Some(self.standard_input()),
            Ok(found) if found.is_dir() => {
                if self.globs.folder(root, Naming::Explicit) {
                    folder = Some(self.folder(root, ""));
                }
            }
            found => step = self.file(root, Naming::Explicit, || found),
        }
        step.into_iter().chain(folder.into_iter().flatten())
    }

    fn standard_input(&self) -> Step {
        if system::stdin_metadata().is_some_and(|stdin| self.is_output(&stdin)) {
            let message = "standard input is not searched: it is also the output";
            return Err(Message::Error(message.to_owned()));
        }
        Ok(Target {
            path: None,
            size: None,
            admission: Admission::All,
        })
    }

    /// The regular files under `start`, with `prefix` stripped from their paths. Sockets, FIFOs and
    /// devices are searched only if they are named.
    fn folder(
        &self,
        start: &Path,
        prefix: &'static str,
    ) -> impl Iterator<Item = Step> + Send + use<'_> {
        let is_wanted = |found: &walkdir::DirEntry| {
            found.depth() == 0
                || !found.file_type().is_dir()
                || self.globs.folder(found.path(), Naming::Found)
        };
        let walk = WalkDir::new(start)
            .follow_links(self.follow_links)
            .sort_by(|a, b| a.path().as_os_str().cmp(b.path().as_os_str()));
        walk.into_iter()
            .filter_entry(is_wanted)
            .filter_map(move |found| {
                let path = found.as_ref().map_or_else(
                    |error| error.path().unwrap_or(Path::new("")),
                    |found| found.path(),
                );
                let path = if prefix.is_empty() {
                    path
                } else {
                    path.strip_prefix(prefix).unwrap_or(path)
                };
                match found.as_ref().map_err(walkdir::Error::io_error) {
                    Ok(found) if found.file_type().is_file() => {
                        self.file(path, Naming::Found, || Ok(found.metadata()?))
                    }
                    Ok(_) => None,
                    // A link that leads nowhere is no fault if it is not wanted.
                    Err(Some(_))
                        if !path.is_dir()
                            && self.globs.file(path, Naming::Found) == Admission::Nothing =>
                    {
                        None
                    }
                    Err(Some(error)) => Some(Err(unreadable(path, error))),
                    Err(None) => Some(Err(Message::Remark(format!(
                        "warning: {}: not followed: the link leads back to a folder above it",
                        escaped_path(path)
                    )))),
                }
            })
    }

    fn file(
        &self,
        path: &Path,
        naming: Naming,
        metadata: impl FnOnce() -> std::io::Result<Metadata>,
    ) -> Option<Step> {
        let admission = self.globs.file(path, naming);
        if admission == Admission::Nothing && naming == Naming::Found {
            return None;
        }
        let is_output = || {
            format!(
                "{}: not searched: it is also the output",
                escaped_path(path)
            )
        };
        Some(match metadata() {
            Err(error) => Err(unreadable(path, &error)),
            Ok(_) if admission == Admission::Nothing => return None,
            Ok(found)
                if admission == Admission::Members
                    && (!found.is_file() || self.is_output(&found)) =>
            {
                return None;
            }
            Ok(found) if self.is_output(&found) && naming == Naming::Explicit => {
                Err(Message::Error(is_output()))
            }
            Ok(found) if self.is_output(&found) => {
                Err(Message::Remark(format!("warning: {}", is_output())))
            }
            Ok(found) => Ok(Target {
                path: Some(path.to_owned()),
                size: found.is_file().then_some(found.len()),
                admission,
            }),
        })
    }

    fn is_output(&self, metadata: &Metadata) -> bool {
        self.output
            .as_ref()
            .is_some_and(|output| system::is_same_file(output, metadata))
    }
}
