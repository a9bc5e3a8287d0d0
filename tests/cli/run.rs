//! Running the programs in a scratch folder.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

#[derive(Debug)]
pub struct Ran {
    pub bytes: Vec<u8>,
    pub stdout: String,
    pub stderr: String,
    pub status: i32,
}

impl Ran {
    /// Asserts exit status 2 and that the message has each of `parts`.
    #[track_caller]
    pub fn assert_error(&self, parts: &[&str]) {
        assert!(
            self.status == 2 && parts.iter().all(|part| self.stderr.contains(part)),
            "{self:?}"
        );
    }
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn command(&self, program: &str, args: &[&str]) -> Command {
        let mut command = Command::new(program);
        command
            .args(args)
            .current_dir(self.0.path())
            .env_remove("CLICOLOR_FORCE");
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, program: &str, args: &[&str], input: &[u8]) -> Ran {
        let mut child = self.command(program, args).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // The program is free to stop reading.
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap()
        });
        let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(!stderr.contains("panicked"), "{stderr}");
        Ran {
            bytes: output.stdout,
            stdout,
            stderr,
            status: output.status.code().expect("killed by a signal"),
        }
    }

    pub fn flatdfa(&self, args: &[&str]) -> Ran {
        self.run(FLATDFA, args, b"")
    }

    pub fn flatgrep(&self, args: &[&str]) -> Ran {
        self.run(FLATGREP, args, b"")
    }
}

pub const FLATGREP: &str = env!("CARGO_BIN_EXE_flatgrep");

pub fn flatgrep(args: &[&str], input: impl AsRef<[u8]>) -> Ran {
    Folder::new().run(FLATGREP, args, input.as_ref())
}

pub const FLATDFA: &str = env!("CARGO_BIN_EXE_flatdfa");

pub fn flatdfa(args: &[&str], input: impl AsRef<[u8]>) -> Ran {
    Folder::new().run(FLATDFA, args, input.as_ref())
}
