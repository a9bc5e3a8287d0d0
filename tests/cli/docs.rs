//! The examples in the docs. In a `console` block, each line after `$ ` is run, and must print the
//! lines that follow it.

use crate::run::{FLATGREP, Folder};
use std::path::Path;

#[test]
fn examples_print_what_the_docs_show() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder = Folder::new();
    let mut count = 0;
    std::os::unix::fs::symlink(root.join("corpora"), folder.path("corpora")).unwrap();
    let path = format!(
        "{}:{}",
        Path::new(FLATGREP).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    for page in std::fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([root.join("README.md")])
        .filter(|page| page.is_file())
    {
        let text = std::fs::read_to_string(&page).unwrap();
        for block in text
            .split("```console")
            .skip(1)
            .map(|rest| rest.split_once("```").unwrap().0)
        {
            for example in block.split("\n$ ").skip(1) {
                let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
                let ran = folder
                    .command("sh", &["-c", &format!("exec 2>&1; {command}")])
                    .env("PATH", &path)
                    .output()
                    .unwrap();
                assert_eq!(
                    String::from_utf8_lossy(&ran.stdout).trim_end(),
                    expected.trim_end(),
                    "{}: {command}",
                    page.display()
                );
                count += 1;
            }
        }
    }
    assert!(count > 20);
}
