//! JFLAP's XML for finite automata.

use super::layout::StateLayout;
use super::{fresh, malformed, xml};
use crate::automata::symbol_set::SymbolSet;
use crate::automata::{Error, Nfa, NfaBuilder};
use crate::engine::nfa::{Letter, StateId};
use quick_xml::events::{BytesStart, Event};
use std::collections::{BTreeSet, HashMap};
use std::io::{self, Write};

/// How the output of [`write()`] starts. JFLAP's own files have a comment in this part.
const OPENING: &str = concat!(
    "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"no\"?>\n",
    "<structure>\n\t<type>fa</type>\n\t<automaton>\n",
);
/// What JFLAP shows for an empty label, and other programs therefore write.
const EPSILONS: [&str; 3] = ["ε", "ϵ", "λ"];
/// About what each character of a range takes, as a move.
const RANGE_CHARACTER_BYTES: usize = 20;

/// An XML element.
struct Element {
    name: String,
    line: usize,
    parent: Option<usize>,
    children: Vec<usize>,
    attributes: Vec<(String, String)>,
    text: String,
}

/// Parses all elements, in document order. They refer to each other by index, so deep nesting costs
/// no stack.
fn elements(text: &str) -> Result<Vec<Element>, Error> {
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut all = Vec::<Element>::new();
    let mut open: Option<usize> = None;
    let mut line = 1;
    let mut counted = 0;
    loop {
        let event = reader.read_event();
        let position = if event.is_ok() {
            reader.buffer_position()
        } else {
            reader.error_position()
        };
        let at = (position as usize).clamp(counted, text.len());
        line += memchr::memchr_iter(b'\n', &text.as_bytes()[counted..at]).count();
        counted = at;
        let bad = |error: &dyn std::fmt::Display| Error::Malformed {
            line,
            cause: format!("bad XML: {}", super::visible(&error.to_string())),
        };
        let unescaped = |text: &str| {
            quick_xml::escape::unescape(text)
                .map(|text| text.into_owned())
                .map_err(|error| bad(&error))
        };
        let attributes = |tag: &BytesStart<'_>| -> Result<_, Error> {
            tag.attributes()
                .map(|pair| {
                    pair.map_err(|error| bad(&error)).and_then(|pair| {
                        Ok((pair.key.as_ref().to_owned(), unescaped(&pair.value)?))
                    })
                })
                .collect()
        };
        let content = match event.map_err(|error| bad(&error))? {
            Event::Start(tag) => {
                let place = all.len();
                let parent = open;
                all.push(Element {
                    name: tag.name().as_ref().to_owned(),
                    line,
                    parent,
                    children: Vec::new(),
                    attributes: attributes(&tag)?,
                    text: String::new(),
                });
                if let Some(parent) = parent {
                    all[parent].children.push(place);
                }
                open = Some(place);
                continue;
            }
            Event::End(_) => {
                open = open.and_then(|place| all[place].parent);
                continue;
            }
            Event::Text(content) => String::from(&*content),
            Event::CData(content) => String::from(&*content),
            Event::GeneralRef(name) => unescaped(&format!("&{};", &*name))?,
            Event::Eof => {
                let Some(place) = open else {
                    return Ok(all);
                };
                let name = all[place].name.escape_debug();
                return malformed(line, format!("the file ends inside <{name}>"));
            }
            _ => continue,
        };
        if let Some(place) = open {
            all[place].text += &content;
        }
    }
}

impl Element {
    fn attribute(&self, key: &str) -> Option<&str> {
        let (_, value) = self.attributes.iter().find(|(name, _)| name == key)?;
        Some(value)
    }

    /// The children called `name`. `all` is the list from [`elements`].
    fn children_named<'a>(
        &'a self,
        all: &'a [Self],
        name: &'static str,
    ) -> impl Iterator<Item = &'a Self> {
        let children = self.children.iter().map(|&place| &all[place]);
        children.filter(move |child| child.name == name)
    }

    /// The first child called `name`.
    fn child<'a>(&'a self, all: &'a [Self], name: &'static str) -> Option<&'a Self> {
        self.children_named(all, name).next()
    }
}

pub(super) fn read(
    text: &str,
    budget: usize,
    warnings: &mut Vec<(usize, String)>,
) -> Result<NfaBuilder, Error> {
    let all = elements(text)?;
    let root = checked_root(&all)?;
    let automaton = root.child(&all, "automaton").unwrap_or(root);
    let mut reader = JffReader {
        all: &all,
        builder: NfaBuilder::new(),
        warnings,
        names: HashMap::new(),
        has_initial: false,
        has_greek_letters: has_greek_letters(text, &all, automaton),
        has_warned_of_epsilon: false,
        inner_states: 0,
        range_characters: 0,
        budget,
    };
    for state in automaton.children_named(&all, "state") {
        reader.add_state(state)?;
    }
    if !reader.has_initial {
        let warning = "no state is initial, so no word is accepted";
        reader.warnings.push((root.line, warning.into()));
    }
    for transition in automaton.children_named(&all, "transition") {
        reader.add_transition(transition)?;
    }
    Ok(reader.builder)
}

/// The `<structure>` element, if it describes a finite automaton.
fn checked_root(all: &[Element]) -> Result<&Element, Error> {
    let Some(root) = all.first().filter(|root| root.name == "structure") else {
        return malformed(1, "expected <structure>, with which a JFLAP file starts");
    };
    let Some(kind) = root.child(all, "type") else {
        return malformed(root.line, "<type> is missing");
    };
    match kind.text.trim() {
        "fa" => Ok(root),
        other => malformed(
            kind.line,
            format!("this is of type {other:?}; only finite automata (\"fa\") are supported"),
        ),
    }
}

/// Whether the labels in [`EPSILONS`] are ordinary letters. They are if some label has another
/// Greek letter, or if the file came from [`write()`].
fn has_greek_letters(text: &str, all: &[Element], automaton: &Element) -> bool {
    let is_other_greek = |letter: char| ('α'..='ω').contains(&letter) && !"ελ".contains(letter);
    let is_written_here = text.strip_prefix(OPENING).is_some_and(|rest| {
        rest.starts_with("\t\t<state id=\"0\" name=") && rest.contains("\n\t\t\t<x>")
    });
    is_written_here
        || automaton
            .children_named(all, "transition")
            .filter_map(|transition| transition.child(all, "read"))
            .any(|read| read.text.contains(is_other_greek))
}

/// Turns `<state>` and `<transition>` elements into an automaton.
struct JffReader<'a> {
    all: &'a [Element],
    builder: NfaBuilder,
    warnings: &'a mut Vec<(usize, String)>,
    /// The name of each state, by its `id` attribute.
    names: HashMap<&'a str, String>,
    has_initial: bool,
    has_greek_letters: bool,
    has_warned_of_epsilon: bool,
    /// How many states have been added for labels of several characters.
    inner_states: usize,
    /// How many characters all ranges have had.
    range_characters: usize,
    budget: usize,
}

impl<'a> JffReader<'a> {
    fn add_state(&mut self, state: &'a Element) -> Result<(), Error> {
        let Some(id) = state.attribute("id").map(str::trim) else {
            return malformed(state.line, "a <state> has no id");
        };
        let mut name = state
            .attribute("name")
            .filter(|name| !name.is_empty())
            .map_or_else(|| format!("q{id}"), str::to_owned);
        if self.builder.has_state(&name) {
            name = fresh(&format!("{name}#{id}"), |name| self.builder.has_state(name));
        }
        self.builder.state(&name);
        if state.child(self.all, "initial").is_some() {
            self.builder.initial(&name);
            self.has_initial = true;
        }
        if state.child(self.all, "final").is_some() {
            self.builder.accepting(&name);
        }
        if self.names.insert(id, name).is_some() {
            return malformed(state.line, format!("a second state has the id {id:?}"));
        }
        Ok(())
    }

    /// The name of the state that the child `tag` (`from` or `to`) of `transition` refers to.
    fn endpoint(&self, transition: &Element, tag: &'static str) -> Result<String, Error> {
        let Some(end) = transition.child(self.all, tag) else {
            return malformed(transition.line, format!("a <transition> has no <{tag}>"));
        };
        let id = end.text.trim();
        match self.names.get(id) {
            Some(name) => Ok(name.clone()),
            None => malformed(end.line, format!("no state has the id {id:?}")),
        }
    }

    fn add_transition(&mut self, transition: &'a Element) -> Result<(), Error> {
        let from = self.endpoint(transition, "from")?;
        let to = self.endpoint(transition, "to")?;
        let read = transition.child(self.all, "read");
        let label = read.map_or("", |read| &read.text);
        let line = read.unwrap_or(transition).line;
        let choices: Vec<_> = label.split(',').map(str::trim).collect();
        let is_choice = choices.len() > 1
            && !choices.contains(&"")
            && !label.starts_with("[,")
            && !label.ends_with(",]");
        if !is_choice {
            return self.add_moves(&from, label, &to, line);
        }
        let warning = format!(
            "the label {label:?} is taken as a choice, although JFLAP would read it as one string"
        );
        self.warnings.push((line, warning));
        for choice in choices {
            self.add_moves(&from, choice, &to, line)?;
        }
        Ok(())
    }

    /// Adds the moves for one `label`: ε, a range such as `[a-z]`, or a string of characters.
    fn add_moves(&mut self, from: &str, label: &str, to: &str, line: usize) -> Result<(), Error> {
        match label.chars().collect::<Vec<_>>()[..] {
            [] => {
                self.builder.epsilon(from, to);
            }
            _ if !self.has_greek_letters && EPSILONS.contains(&label.trim()) => {
                if !self.has_warned_of_epsilon {
                    self.has_warned_of_epsilon = true;
                    let warning = format!(
                        "the label {label:?} is taken as an ε-move, although JFLAP would read it \
                         as a letter"
                    );
                    self.warnings.push((line, warning));
                }
                self.builder.epsilon(from, to);
            }
            ['[', low, '-', high, ']'] if low > high => {
                return malformed(line, format!("the range {label:?} runs backwards"));
            }
            ['[', low, '-', high, ']'] => {
                self.range_characters += (low..=high).count();
                if self.range_characters * RANGE_CHARACTER_BYTES > self.budget {
                    return Err(Error::OverBudget(self.budget));
                }
                for character in low..=high {
                    self.builder.transition(from, character, to);
                }
            }
            [ref front @ .., last] => {
                let mut at = from.to_owned();
                for &character in front {
                    self.inner_states += 1;
                    let stem = format!("{from}.{}", self.inner_states);
                    let next = fresh(&stem, |name| self.builder.has_state(name));
                    self.builder.transition(&at, character, &next);
                    at = next;
                }
                self.builder.transition(&at, last, to);
            }
        }
        Ok(())
    }
}

/// Writes `nfa`, which must have exactly one initial state.
pub(super) fn write(nfa: &Nfa, out: &mut impl Write) -> Result<(), Error> {
    let characters = characters_of(nfa)?;
    out.write_all(OPENING.as_bytes())?;
    write_states(nfa, out)?;
    write_transitions(nfa, &characters, out)?;
    Ok(writeln!(out, "\t</automaton>\n</structure>")?)
}

/// The character for each symbol. Fails if a transition reads a symbol that XML cannot hold.
fn characters_of(nfa: &Nfa) -> Result<Vec<char>, Error> {
    if nfa.variables().is_some() {
        let cause = "formulas cannot be written in .jff, which has only characters; use .mata";
        return Err(Error::Unsupported(cause.into()));
    }
    let read = SymbolSet::read_by(nfa.core.all_edges());
    let is_allowed = |&character: &char| {
        "\t\n\r".contains(character)
            || character >= ' ' && !matches!(character, '\u{fffe}' | '\u{ffff}')
    };
    let mut characters = Vec::new();
    for (id, symbol) in nfa.symbols.ids().zip(nfa.symbols()) {
        match symbol.character().filter(is_allowed) {
            Some(character) => characters.push(character),
            // No transition reads this symbol, so the placeholder is never written.
            None if !read.contains(id) => characters.push(' '),
            None => {
                return Err(Error::Unsupported(format!(
                    "the symbol {:?} cannot be written in .jff, which has only printable \
                     characters; use .mata",
                    symbol.to_string()
                )));
            }
        }
    }
    Ok(characters)
}

fn write_states(nfa: &Nfa, out: &mut impl Write) -> io::Result<()> {
    let core = &nfa.core;
    for (id, centre) in core.ids().zip(StateLayout::new(nfa, 150.0, 120.0).centres) {
        writeln!(
            out,
            "\t\t<state id=\"{}\" name=\"{}\">",
            id.0,
            xml(&nfa.name(id))
        )?;
        writeln!(
            out,
            "\t\t\t<x>{:.1}</x>\n\t\t\t<y>{:.1}</y>",
            centre.x + 80.0,
            centre.y + 100.0
        )?;
        if core.starts[0] == id {
            writeln!(out, "\t\t\t<initial/>")?;
        }
        if core.accepts_in(id) {
            writeln!(out, "\t\t\t<final/>")?;
        }
        writeln!(out, "\t\t</state>")?;
    }
    Ok(())
}

fn write_transitions(nfa: &Nfa, characters: &[char], out: &mut impl Write) -> io::Result<()> {
    let core = &nfa.core;
    // After a range, JFLAP does not follow ε-moves.
    let has_ranges = nfa.epsilon_count() == 0;
    for id in core.ids() {
        let mut transition = |to: u32, read: &str| {
            writeln!(out, "\t\t<transition>")?;
            writeln!(out, "\t\t\t<from>{}</from>", id.0)?;
            writeln!(out, "\t\t\t<to>{to}</to>")?;
            writeln!(out, "\t\t\t{read}")?;
            writeln!(out, "\t\t</transition>")
        };
        for to in core.epsilons(id) {
            transition(to.0, "<read/>")?;
        }
        for edge in core.edges(id) {
            let continues = |a: &char, b: &char| {
                has_ranges
                    && a.is_ascii_alphanumeric()
                    && b.is_ascii_alphanumeric()
                    && *a as u8 + 1 == *b as u8
            };
            for run in characters[edge.low.index()..=edge.high.index()].chunk_by(continues) {
                if let [low, _, _, .., high] = run {
                    transition(edge.next.0, &format!("<read>[{low}-{high}]</read>"))?;
                    continue;
                }
                for &character in run {
                    if character == '[' {
                        // JFLAP takes any label with a bracket for a range.
                        for to in closure(nfa, edge.next) {
                            transition(to.0, "<read>[[-[]</read>")?;
                        }
                    } else if character.is_control() {
                        transition(
                            edge.next.0,
                            &format!("<read>&#{};</read>", u32::from(character)),
                        )?;
                    } else {
                        transition(
                            edge.next.0,
                            &format!("<read>{}</read>", xml(&character.to_string())),
                        )?;
                    }
                }
            }
        }
    }
    Ok(())
}

/// The ε-closure of `state`.
fn closure(nfa: &Nfa, state: StateId) -> BTreeSet<StateId> {
    let mut reached = BTreeSet::new();
    let mut pending = vec![state];
    while let Some(state) = pending.pop() {
        if reached.insert(state) {
            pending.extend(nfa.core.epsilons(state));
        }
    }
    reached
}
