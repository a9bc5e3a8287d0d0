//! The hunt for slow patterns: each is timed beside the better of the `regex` crate and PCRE2's JIT,
//! and the worst are printed with their routes.
//!
//! A case is a pattern, one of five texts and one of three tasks, all chosen by its seed. Caches are
//! warm, and the shortest of a few runs counts. A hunt of one case is for a profiler: it repeats our
//! search for a while.

mod patterns;

use crate::generator::{Kind, Random, generate};
use crate::prose::prose;
use anyhow::Result;
use flatdfa::Dialect;
use flatdfa::internal::{Stats, Tuning};
use flatdfa::scan::ScannerBuilder;
use patterns::Writer;
use std::ops::Range;
use std::time::Instant;

const TEXT_LEN: usize = 1 << 20;
/// A contender that takes more seconds than this gets no longer text.
const SLOW: f64 = 0.004;
const RUNS: usize = 3;
/// The seconds for which a hunt of one case repeats it.
const PROFILED: f64 = 0.4;
const SHOWN: usize = 100;
const TARGET: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
enum Task {
    /// How many lines match. The peers are asked about each line in turn.
    Count,
    /// The spans of all matches in the whole text.
    Spans,
    /// The groups of the first match in each line.
    Groups,
}

struct Text {
    name: &'static str,
    bytes: Vec<u8>,
    /// What patterns for it are taken from.
    source: String,
}

/// The front of a text, and its lines.
struct Subject<'a> {
    text: &'a [u8],
    lines: Vec<&'a [u8]>,
}

/// Gives a number that depends on the matches, or `None` if it has met a limit.
type Contender = Box<dyn Fn(&Subject<'_>) -> Option<usize>>;

struct Case<'a> {
    pattern: String,
    is_unicode: bool,
    text: &'a Text,
    task: Task,
}

fn texts(seed: u64) -> Vec<Text> {
    let log = generate(Kind::Mixed, TEXT_LEN, seed);
    let text = |name, whole: &str, bytes: &[u8]| Text {
        name,
        bytes: bytes.to_vec(),
        source: whole[..whole.floor_char_boundary(TEXT_LEN / 32)].replace('\n', " "),
    };
    let english = prose(include_str!("../../../../corpora/prose/en.txt"), 2);
    let russian = prose(include_str!("../../../../corpora/prose/ru.txt"), 2);
    let mut random = Random(seed);
    let noise = (0..TEXT_LEN).map(|_| random.below(256) as u8);
    // A carriage return would end a line for us, and not for the peers.
    let noise: Vec<_> = noise.filter(|&byte| byte != b'\r').collect();
    vec![
        text("log", &log, log.as_bytes()),
        text("one line", &log, log.replace('\n', " ").as_bytes()),
        text("English", &english, english.as_bytes()),
        text("Russian", &russian, russian.as_bytes()),
        text("bytes", &log, &noise),
    ]
}

impl Text {
    fn front(&self, len: usize) -> Subject<'_> {
        let front = &self.bytes[..len.min(self.bytes.len())];
        let last_line_end = front.iter().rposition(|&byte| byte == b'\n');
        let last_space = || front.iter().rposition(|&byte| byte == b' ');
        let text = &front[..last_line_end.or_else(last_space).unwrap_or(0)];
        let lines = text.split_inclusive(|&byte| byte == b'\n');
        let lines = lines.map(|line| line.strip_suffix(b"\n").unwrap_or(line));
        Subject {
            text,
            lines: lines.collect(),
        }
    }
}

/// The contender for a regex of any of the three crates, which name their methods alike. `ok` turns
/// the result of a search into an `Option`.
macro_rules! contender {
    ($regex:expr, $task:expr, $ok:path) => {{
        let regex = $regex;
        let task = $task;
        Box::new(move |subject: &Subject<'_>| {
            let mut total = 0;
            match task {
                Task::Count => {
                    let mut start = 0;
                    for end in memchr::memchr_iter(b'\n', subject.text).chain([subject.text.len()])
                    {
                        total += usize::from($ok(regex.is_match(&subject.text[start..end]))?);
                        start = end + 1;
                    }
                }
                Task::Spans => {
                    for found in regex.find_iter(subject.text) {
                        let found = $ok(found)?;
                        total += found.end() - found.start();
                    }
                }
                Task::Groups => {
                    let mut groups = regex.capture_locations();
                    for line in &subject.lines {
                        if $ok(regex.captures_read(&mut groups, line))?.is_some() {
                            let spans = (0..groups.len()).filter_map(|group| groups.get(group));
                            total += spans.map(|(start, end)| end - start).sum::<usize>();
                        }
                    }
                }
            }
            Some(total)
        }) as Contender
    }};
}

impl Case<'_> {
    fn ours(&self) -> Option<Contender> {
        [Dialect::Regex, Dialect::Perl]
            .into_iter()
            .find_map(|dialect| {
                if let Task::Count = self.task {
                    let mut builder = ScannerBuilder::new([&self.pattern]);
                    let scanner = builder
                        .dialect(dialect)
                        .unicode(self.is_unicode)
                        .build()
                        .ok()?;
                    let count =
                        move |subject: &Subject<'_>| Some(scanner.searcher().count(subject.text));
                    return Some(Box::new(count) as Contender);
                }
                let mut builder = flatdfa::bytes::RegexBuilder::new(&self.pattern);
                let regex = builder
                    .dialect(dialect)
                    .unicode(self.is_unicode)
                    .build()
                    .ok()?;
                Some(contender!(regex, self.task, Some))
            })
    }

    fn peers(&self) -> Vec<(&'static str, Contender)> {
        let mut peers = Vec::new();
        let mut builder = regex::bytes::RegexBuilder::new(&self.pattern);
        if let Ok(regex) = builder.unicode(self.is_unicode).build() {
            peers.push(("regex", contender!(regex, self.task, Some)));
        }
        let mut builder = pcre2::bytes::RegexBuilder::new();
        builder.jit(true).max_jit_stack_size(Some(16 << 20));
        if let Ok(regex) = builder.ucp(self.is_unicode).build(&self.pattern) {
            peers.push(("JIT", contender!(regex, self.task, Result::ok)));
        }
        peers
    }
}

fn timed(contender: &Contender, subject: &Subject<'_>) -> (f64, Option<usize>) {
    let started = Instant::now();
    let answer = contender(subject);
    (started.elapsed().as_secs_f64(), answer)
}

/// The seconds for one call. A call that is over at once is repeated, or the clock would be timed.
fn mean_time(contender: &Contender, subject: &Subject<'_>) -> f64 {
    const LEAST: f64 = 100e-6;

    let started = Instant::now();
    let mut calls = 0;
    while started.elapsed().as_secs_f64() < LEAST {
        for _ in 0..=calls {
            contender(subject);
        }
        calls = 2 * calls + 1;
    }
    started.elapsed().as_secs_f64() / f64::from(calls)
}

/// What came of one case.
struct Finding {
    /// Our speed over that of the better peer.
    ratio: f64,
    description: String,
}

/// `None` if we refuse the pattern, or no peer takes it and agrees on the answer.
fn examine(seed: u64, case: &Case<'_>, is_alone: bool) -> Option<Finding> {
    let ours = case.ours()?;
    let mut peers = case.peers();
    let mut len = 1 << 10;
    // The text grows until we or all peers are slow on it. Those that are slow sooner drop out.
    let subject = loop {
        let subject = case.text.front(len);
        ours(&subject);
        let (own_time, answer) = timed(&ours, &subject);
        let mut times = Vec::new();
        peers.retain(|(name, peer)| {
            peer(&subject);
            let (time, theirs) = timed(peer, &subject);
            if theirs.is_some() && theirs != answer {
                println!(
                    "seed {seed}: {name} answers differently, for {:?}: {}",
                    case.task, case.pattern
                );
            }
            times.extend((theirs == answer).then_some(time));
            theirs == answer
        });
        let best = times.iter().copied().reduce(f64::min)?;
        let mut times = times.into_iter();
        peers.retain(|_| times.next().is_some_and(|time| time <= best.max(SLOW)));
        if len >= TEXT_LEN || own_time > 10.0 * SLOW || best > SLOW {
            break subject;
        }
        len *= 4;
    };
    let shortest = |contender| {
        let times = (0..RUNS).map(|_| mean_time(contender, &subject));
        times.fold(f64::INFINITY, f64::min)
    };
    let own_time = shortest(&ours);
    let peer_times = peers.iter().map(|(name, peer)| (shortest(peer), name));
    let (peer_time, peer) = peer_times.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let ratio = peer_time / own_time;
    let mut description = String::new();
    let started = Instant::now();
    while is_alone && started.elapsed().as_secs_f64() < PROFILED {
        ours(&subject);
    }
    if ratio < TARGET || is_alone {
        let traced = Tuning::default().traced().apply(|| case.ours())?;
        for _ in 0..=RUNS {
            traced(&subject);
        }
        let (_, stats) = Stats::collect(|| traced(&subject));
        let pattern = &case.pattern[..case.pattern.floor_char_boundary(150)];
        description = format!(
            "{peer}, seed {seed}, {:?} on {}{}, {:.0} MB/s: {}\n      {stats}",
            case.task,
            case.text.name,
            if case.is_unicode {
                ""
            } else {
                " without Unicode"
            },
            crate::speed(subject.text.len(), own_time),
            pattern.replace('\n', r"\n"),
        );
    }
    Some(Finding { ratio, description })
}

/// Runs a case for each of `seeds`. A quarter of the patterns come from the lines of `collections`,
/// if there are any.
pub fn run(seeds: Range<u64>, collections: &[&str]) -> Result<()> {
    let files = collections.iter().map(std::fs::read_to_string);
    let files = files.collect::<Result<Vec<_>, _>>()?;
    let collected: Vec<Vec<_>> = files.iter().map(|file| file.lines().collect()).collect();
    let texts = texts(1);
    let mut writers: Vec<_> = texts.iter().map(|text| Writer::new(&text.source)).collect();
    let mut findings = Vec::new();
    let is_alone = seeds.end == seeds.start + 1;
    for seed in seeds {
        let mut random = Random(seed);
        let number = [0, 0, 0, 1, 2, 3, 4][random.below(7)];
        let text = &texts[number];
        let task = [Task::Count, Task::Spans, Task::Groups][random.below(3)];
        let is_unicode = text.name == "Russian" || text.name != "bytes" && random.below(2) == 0;
        let pattern = if !collected.is_empty() && random.below(4) == 0 {
            let patterns = &collected[random.below(collected.len())];
            patterns[random.below(patterns.len())].to_owned()
        } else {
            writers[number].random = random;
            writers[number].pattern()
        };
        let case = Case {
            pattern,
            is_unicode,
            text,
            task,
        };
        findings.extend(examine(seed, &case, is_alone));
    }

    findings.sort_by(|a, b| a.ratio.total_cmp(&b.ratio));
    for finding in findings
        .iter()
        .take(SHOWN)
        .filter(|own| !own.description.is_empty())
    {
        println!("{:.3}x {}", finding.ratio, finding.description);
    }
    let ratios: Vec<_> = findings.iter().map(|finding| finding.ratio).collect();
    crate::summarize("the better peer", &ratios);
    let below = |limit| ratios.partition_point(|&ratio| ratio < limit);
    println!(
        "{} are under 1x, and {} under {TARGET}x",
        below(1.0),
        below(TARGET)
    );
    Ok(())
}
