//! JFLAP's XML for finite automata.

use super::layout::Layout;
use super::{fresh, malformed, xml};
use crate::automata::{Error, Nfa, NfaBuilder, Symbol};
use crate::engine::nfa::StateId;
use quick_xml::events::{BytesStart, Event};
use std::collections::{BTreeSet, HashMap};
use std::io::Write;

/// How the files that are written here start. JFLAP's own have a comment in it.
const OPENING: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"no\"?>\n<structure>\n\t<type>fa</type>\n\t<automaton>\n";
/// What JFLAP shows for an empty label, and other programs therefore write.
const EPSILONS: [&str; 3] = ["ε", "ϵ", "λ"];

/// An XML element.
struct Element {
    name: String,
    line: usize,
    parent: Option<usize>,
    children: Vec<usize>,
    attributes: Vec<(String, String)>,
    text: String,
}

/// All elements in order. They refer to each other by place, so depth costs no stack.
fn elements(text: &str) -> Result<Vec<Element>, Error> {
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut all = Vec::<Element>::new();
    let mut open = None;
    let mut line = 1;
    let mut counted = 0;
    loop {
        let event = reader.read_event();
        let at = (if event.is_ok() {
            reader.buffer_position()
        } else {
            reader.error_position()
        } as usize)
            .clamp(counted, text.len());
        line += memchr::memchr_iter(
            b'\n',
            &text.as_bytes()[std::mem::replace(&mut counted, at)..at],
        )
        .count();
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
                parent
                    .into_iter()
                    .for_each(|parent: usize| all[parent].children.push(place));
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
                return open
                    .map_or(Ok(()), |place| {
                        malformed(
                            line,
                            format!("the file ends inside <{}>", all[place].name.escape_debug()),
                        )
                    })
                    .map(|()| all);
            }
            _ => continue,
        };
        open.into_iter()
            .for_each(|place| all[place].text += &content);
    }
}

pub(super) fn read(text: &str, warnings: &mut Vec<(usize, String)>) -> Result<NfaBuilder, Error> {
    let all = elements(text)?;
    let child = |of: &Element, name: &str| {
        of.children
            .iter()
            .map(|&place| &all[place])
            .find(|child| child.name == name)
    };
    let Some(root) = all.first().filter(|root| root.name == "structure") else {
        return malformed(1, "expected <structure>, with which a JFLAP file starts");
    };
    match child(root, "type") {
        Some(kind) if kind.text.trim() == "fa" => {}
        Some(kind) => {
            return malformed(
                kind.line,
                format!(
                    "this is of type {:?}; only finite automata (\"fa\") are supported",
                    kind.text.trim()
                ),
            );
        }
        None => return malformed(root.line, "<type> is missing"),
    }
    let parts = |name: &'static str| {
        child(root, "automaton")
            .unwrap_or(root)
            .children
            .iter()
            .map(|&place| &all[place])
            .filter(move |part| part.name == name)
    };

    let mut builder = NfaBuilder::new();
    let mut names = HashMap::new();
    let mut has_initial = false;
    for state in parts("state") {
        let attribute = |key: &str| {
            state
                .attributes
                .iter()
                .find(|(name, _)| name == key)
                .map(|(_, value)| &value[..])
        };
        let Some(id) = attribute("id").map(str::trim) else {
            return malformed(state.line, "a <state> has no id");
        };
        let name = attribute("name")
            .filter(|name| !name.is_empty())
            .map_or_else(|| format!("q{id}"), str::to_owned);
        let name = if builder.has_state(&name) {
            fresh(&format!("{name}#{id}"), |name| builder.has_state(name))
        } else {
            name
        };
        builder.state(&name);
        has_initial |= child(state, "initial")
            .map(|_| builder.initial(&name))
            .is_some();
        child(state, "final").map(|_| builder.accepting(&name));
        if names.insert(id, name).is_some() {
            return malformed(state.line, format!("a second state has the id {id:?}"));
        }
    }
    if !has_initial {
        warnings.push((
            root.line,
            "no state is initial, so no word is accepted".into(),
        ));
    }

    // Among other Greek letters, and in a file that was written here, those are letters too.
    let is_greek = |label: &str| {
        label
            .chars()
            .any(|letter| ('α'..='ω').contains(&letter) && !"ελ".contains(letter))
    };
    let is_written_here = text.strip_prefix(OPENING).is_some_and(|rest| {
        rest.starts_with("\t\t<state id=\"0\" name=") && rest.contains("\n\t\t\t<x>")
    });
    let has_letters = is_written_here
        || parts("transition")
            .filter_map(|transition| child(transition, "read"))
            .any(|read| is_greek(&read.text));
    let mut inner_states = 0;
    let mut has_spelled_epsilon = false;
    for transition in parts("transition") {
        let end = |name: &str| match child(transition, name) {
            Some(end) => names.get(end.text.trim()).map_or_else(
                || {
                    malformed(
                        end.line,
                        format!("no state has the id {:?}", end.text.trim()),
                    )
                },
                Ok,
            ),
            None => malformed(transition.line, format!("a <transition> has no <{name}>")),
        };
        let from = end("from")?;
        let to = end("to")?;
        let (label, line) =
            child(transition, "read").map_or(("", transition.line), |read| (&read.text, read.line));
        let pieces: Vec<_> = label.split(',').map(str::trim).collect();
        let is_choice = pieces.len() > 1
            && !pieces.contains(&"")
            && !label.starts_with("[,")
            && !label.ends_with(",]");
        if is_choice {
            warnings.push((
                line,
                format!(
                    "the label {label:?} is taken as a choice, although JFLAP would read it as one string"
                ),
            ));
        }
        for choice in if is_choice { pieces } else { vec![label] } {
            match choice.chars().collect::<Vec<_>>()[..] {
                [] => _ = builder.epsilon(from, to),
                _ if !has_letters && EPSILONS.contains(&choice.trim()) => {
                    if !std::mem::replace(&mut has_spelled_epsilon, true) {
                        warnings.push((line, format!("the label {choice:?} is taken as an ε-move, although JFLAP would read it as a letter")));
                    }
                    builder.epsilon(from, to);
                }
                ['[', low, '-', high, ']'] if low > high => {
                    return malformed(line, format!("the range {choice:?} runs backwards"));
                }
                ['[', low, '-', high, ']'] => (low..=high)
                    .take(257)
                    .for_each(|character| _ = builder.transition(from, character, to)),
                [ref front @ .., last] => {
                    let before_last = front.iter().fold(from.clone(), |at, &character| {
                        inner_states += 1;
                        let next = fresh(&format!("{from}.{inner_states}"), |name| {
                            builder.has_state(name)
                        });
                        builder.transition(&at, character, &next);
                        next
                    });
                    builder.transition(&before_last, last, to);
                }
            }
        }
    }
    Ok(builder)
}

/// `nfa` has one initial state.
pub(super) fn write(nfa: &Nfa, out: &mut impl Write) -> Result<(), Error> {
    let core = &nfa.core;
    let read = core.readable_bytes();
    let character = |(code, symbol): (u8, &Symbol)| {
        let allowed = symbol.character().filter(|&character| {
            "\t\n\r".contains(character)
                || character >= ' ' && !matches!(character, '\u{fffe}' | '\u{ffff}')
        });
        let refusal = || {
            Error::Unsupported(format!(
                "the symbol {:?} cannot be written in .jff, which has only printable characters; use .mata",
                symbol.to_string()
            ))
        };
        allowed
            .or((!read.contains(code)).then_some(' '))
            .ok_or_else(refusal)
    };
    let characters = nfa
        .codes()
        .zip(&nfa.symbols)
        .map(character)
        .collect::<Result<Vec<_>, _>>()?;

    out.write_all(OPENING.as_bytes())?;
    for (id, centre) in core.ids().zip(Layout::new(nfa, 150.0, 120.0).centres) {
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
        [
            (core.starts[0] == id, "initial"),
            (core.accepts_in(id), "final"),
        ]
        .iter()
        .filter(|(is, _)| *is)
        .try_for_each(|(_, tag)| writeln!(out, "\t\t\t<{tag}/>"))?;
        writeln!(out, "\t\t</state>")?;
    }
    // After a range, JFLAP does not follow ε-moves.
    let has_ranges = nfa.epsilon_count() == 0;
    for id in core.ids() {
        let mut transition = |to: u32, read: &str| {
            writeln!(
                out,
                "\t\t<transition>\n\t\t\t<from>{}</from>\n\t\t\t<to>{to}</to>\n\t\t\t{read}\n\t\t</transition>",
                id.0
            )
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
            for run in characters[edge.low.into()..=edge.high.into()].chunk_by(continues) {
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
    Ok(writeln!(out, "\t</automaton>\n</structure>")?)
}

/// `state`, and those that its ε-moves lead to.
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
