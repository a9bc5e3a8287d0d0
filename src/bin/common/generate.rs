//! Manual pages and shell completions, made from the definition of the command line.

use clap::{Command, ValueEnum};
use clap_complete::Shell;
use std::io::{self, Write};

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Document {
    Man,
    Bash,
    Zsh,
    Fish,
    Powershell,
}

pub(crate) fn print(document: Document, mut command: Command) -> io::Result<()> {
    let mut text = Vec::new();
    let mut complete =
        |shell: Shell| clap_complete::generate(shell, &mut command, super::PROGRAM, &mut text);
    match document {
        Document::Bash => complete(Shell::Bash),
        Document::Zsh => complete(Shell::Zsh),
        Document::Fish => complete(Shell::Fish),
        Document::Powershell => complete(Shell::PowerShell),
        Document::Man => manual(command.disable_help_subcommand(true), &mut text)?,
    }
    io::stdout().write_all(&text)
}

/// One page, which has the options of each subcommand too.
fn manual(command: Command, text: &mut Vec<u8>) -> io::Result<()> {
    let page = clap_mangen::Man::new(command.clone());
    page.render_title(text)?;
    page.render_name_section(text)?;
    page.render_synopsis_section(text)?;
    page.render_options_section(text)?;
    for subcommand in command.get_subcommands() {
        writeln!(text, ".SH \"{} {}\"", super::PROGRAM, subcommand.get_name())?;
        let part = clap_mangen::Man::new(subcommand.clone().disable_help_flag(true));
        let mut sections = Vec::new();
        part.render_description_section(&mut sections)?;
        part.render_options_section(&mut sections)?;
        for line in String::from_utf8_lossy(&sections).lines() {
            if !line.starts_with(".SH") {
                writeln!(text, "{line}")?;
            }
        }
    }
    page.render_extra_section(text)
}
