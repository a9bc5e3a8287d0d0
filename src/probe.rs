//! Access to the inside for the property tests and the fuzz targets. No ordinary build has it.

use crate::analysis::reach::Contents;
use crate::bytes;
use crate::engine::backtrack::{
    BATCH_LINES, Backtracker, BatchExecutor, CodeCompiler, CodeInterner, Fidelity, Memo, Outcome,
    Task, Until,
};
use crate::engine::dfa::{Alphabet, DfaId, Lazy, Table, eager};
use crate::engine::nfa::{
    self, Direction, Edge, Mode, Nfa, PatternId, Preference, Role, Simulation, StateId,
};
use crate::meta::{Engine, Options};
use crate::scan::{Scanner, ScannerBuilder};
use crate::simd::Simd;
use crate::tuning::{CodePath, Stats, Thresholds, Tuning};
use crate::util::byte_set::set_bits;
use ahash::HashSet;
use std::ops::{Range, RangeInclusive};

/// Thresholds at which a set of any size is indexed, and any alternation is split.
static ALL_INDEXED: Thresholds = Thresholds {
    unindexed_rules: 0,
    alternation_branches: 1,
    ..Thresholds::LOW
};
/// The same, and any text is a sample.
static ALL_SAMPLED: Thresholds = Thresholds {
    unindexed_rules: 0,
    alternation_branches: 1,
    atom_sample: 1,
    ..Thresholds::LOW
};
/// As [`ALL_INDEXED`], with a DFA for each rule.
static ALL_ALONE: Thresholds = Thresholds {
    unindexed_rules: 0,
    alternation_branches: 1,
    bundle_rules: 1,
    ..Thresholds::LOW
};

/// The ways in which automata can be compared. The first is the plain one, with DFAs.
pub fn comparison_tunings() -> [Tuning; 7] {
    let beside_dfas = Tuning::FULL.with_thresholds(&Thresholds::LOW);
    let in_short_turns = beside_dfas.without([CodePath::DfaTurns]);
    let mut with_preorders = in_short_turns;
    with_preorders.ignores_cost = true;
    [
        Tuning::FULL.without([CodePath::Antichains]),
        Tuning::FULL.without([CodePath::DfaTurns]),
        beside_dfas,
        in_short_turns,
        in_short_turns.without([CodePath::SmallestFirst, CodePath::Preorder]),
        with_preorders,
        with_preorders.without([CodePath::SmallestFirst]),
    ]
}

/// One of the ways in which a search can be carried out. Its paths are counted.
#[derive(Clone, Copy, Debug)]
pub struct Way {
    engine: Engine,
    simd: Simd,
    tuning: Tuning,
    cache_size: usize,
    /// The path that this way is there to test.
    target: Option<CodePath>,
}

impl Way {
    /// What users get.
    pub fn shipped() -> Self {
        Self {
            engine: Engine::Auto,
            simd: Simd::detect(),
            tuning: Tuning::FULL,
            cache_size: 1 << 20,
            target: None,
        }
    }

    /// Whether it keeps to a path that does not pay, until that path's budget is spent.
    pub fn ignores_cost(self) -> bool {
        self.tuning.ignores_cost
    }

    /// NFA simulation, and for look-around the backward table.
    pub fn simulated() -> Self {
        Self {
            engine: Engine::Nfa,
            ..Self::shipped()
        }
    }

    /// The usual choices, with thresholds so low that a short text reaches them.
    fn low() -> Self {
        Self {
            tuning: Tuning::FULL.with_thresholds(&Thresholds::LOW),
            ..Self::shipped()
        }
    }

    /// `target`, wherever it can be taken.
    fn forcing(target: CodePath, thresholds: &'static Thresholds, rivals: &[CodePath]) -> Self {
        let mut tuning = Tuning::FULL
            .with_thresholds(thresholds)
            .without(rivals.iter().copied());
        tuning.ignores_cost = true;
        Self {
            tuning,
            target: Some(target),
            ..Self::shipped()
        }
    }

    /// `route` on each instruction set.
    fn by_route(route: CodePath) -> impl Iterator<Item = Self> {
        // What follows a route does not depend on its kernel, so every other one has the backtracker.
        Simd::available()
            .enumerate()
            .map(move |(place, simd)| Self {
                simd,
                tuning: Tuning::only_route(route)
                    .without((place % 2 == 0).then_some(CodePath::Backtrack)),
                target: Some(route),
                ..Self::shipped()
            })
    }

    /// For one pattern and a haystack: every engine, the shipped thresholds and low ones, no
    /// optimization at all, every route on every instruction set, and caches that are always being cleared.
    pub fn all() -> Vec<Self> {
        let routes = [CodePath::Prefilter, CodePath::Lanes, CodePath::BitStreams];
        let plain = Tuning::FULL
            .with_thresholds(&Thresholds::LOW)
            .without(CodePath::optional());
        let mut ways = vec![
            Self::shipped(),
            Self::simulated(),
            Self {
                engine: Engine::Lazy,
                ..Self::low()
            },
            Self {
                engine: Engine::Eager,
                ..Self::low()
            },
            Self {
                engine: Engine::Lazy,
                cache_size: 0,
                ..Self::low()
            },
            Self {
                cache_size: 0,
                ..Self::low()
            },
            Self {
                tuning: plain,
                cache_size: 3000,
                ..Self::low()
            },
            Self::forcing(
                CodePath::Backtrack,
                &Thresholds::LOW,
                &[&routes[..], &[CodePath::LongRun, CodePath::Tokenizer]].concat(),
            ),
        ];
        ways.extend(routes.into_iter().flat_map(Self::by_route));
        ways
    }

    /// For the paths that find many matches at once, and for the skip to long runs.
    pub fn for_many_matches() -> Vec<Self> {
        use CodePath::{ClassScan, LongRun, MatchBatch, Tokenizer};

        let by_tokenizer = Self::forcing(Tokenizer, &Thresholds::LOW, &[ClassScan]);
        let mut ways = vec![
            Self::shipped(),
            by_tokenizer,
            // The tokenizer's tables are forgotten again and again.
            Self {
                cache_size: 6 << 10,
                ..by_tokenizer
            },
            Self::forcing(MatchBatch, &Thresholds::LOW, &[ClassScan, Tokenizer]),
        ];
        ways.extend(Simd::available().map(|simd| Self {
            simd,
            ..Self::forcing(ClassScan, &Thresholds::LOW, &[])
        }));
        ways.extend(Self::by_route(LongRun));
        ways
    }

    /// As [`all`](Self::all), for leftmost-longest matches, which the backtracker cannot find.
    pub fn for_longest() -> Vec<Self> {
        let mut ways = Self::all();
        ways.retain(|way| way.target != Some(CodePath::Backtrack));
        ways
    }

    /// As [`all`](Self::all), and each method for the rules of a set.
    pub fn for_sets() -> Vec<Self> {
        use CodePath::*;

        let by_table = Self::forcing(AhoCorasick, &ALL_INDEXED, &[Hashing, Crowded]);
        let mut ways = Self::all();
        ways.extend([
            Self::forcing(Bundles, &ALL_ALONE, &[Index, ShiftAnd, SideBySide]),
            Self::forcing(SideBySide, &ALL_ALONE, &[Index, ShiftAnd]),
            Self::forcing(
                Hashing,
                &ALL_INDEXED,
                &[AhoCorasick, Bloom, ShiftOr, Crowded],
            ),
            Self::forcing(Crowded, &ALL_SAMPLED, &[]),
            by_table,
            Self {
                cache_size: 0,
                ..by_table
            },
            Self::indexed(),
        ]);
        let with_kernels = [
            Self::forcing(ShiftAnd, &ALL_INDEXED, &[Index, WordTable]),
            Self::forcing(ShiftOr, &ALL_INDEXED, &[AhoCorasick, Bloom, Crowded]),
        ];
        // The seeded tests compare those kernels with their scalar twins directly.
        for simd in Simd::available().filter(|&simd| cfg!(fuzzing) || simd == Simd::detect()) {
            ways.extend(with_kernels.map(|way| Self { simd, ..way }));
        }
        ways
    }

    /// As [`for_sets`](Self::for_sets), and the route that only lines can take.
    pub fn for_lines() -> Vec<Self> {
        let mut ways = Self::for_sets();
        ways.extend(Self::by_route(CodePath::Fold));
        ways
    }

    /// For lines with look-around: the shipped choice, and each engine that can run the NFA with the
    /// look-around compiled in.
    pub fn for_lookaround() -> Vec<Self> {
        let by_engine = |engine| Self {
            engine,
            target: Some(CodePath::LookaroundNfa),
            ..Self::low()
        };
        let mut ways = vec![
            Self::low(),
            by_engine(Engine::Lazy),
            by_engine(Engine::Eager),
        ];
        ways.extend(Self::by_route(CodePath::Lanes));
        ways
    }

    /// With a word table however few the whole words or lines are.
    pub fn by_word_table() -> Self {
        Self::forcing(CodePath::WordTable, &ALL_INDEXED, &[])
    }

    /// With a failure function for a text that overlaps itself only a few times.
    pub fn by_kmp() -> Self {
        Self::forcing(CodePath::Kmp, &Thresholds::LOW, &[])
    }

    /// With an index however few the rules are.
    pub fn indexed() -> Self {
        Self::forcing(
            CodePath::Hashing,
            &ALL_INDEXED,
            &[CodePath::AhoCorasick, CodePath::Crowded],
        )
    }

    /// Those of [`all`](Self::all) that take the bit streams.
    pub fn by_bit_streams() -> Vec<Self> {
        Self::by_route(CodePath::BitStreams).collect()
    }

    /// Low thresholds, without each optimization for which `is_off` says so.
    pub fn with_some_off(mut is_off: impl FnMut() -> bool) -> Self {
        let tuning = Tuning::FULL
            .with_thresholds(&ALL_INDEXED)
            .without(CodePath::optional().filter(|_| is_off()));
        Self {
            tuning,
            ..Self::shipped()
        }
    }

    /// Whether building may fail for lack of room.
    pub fn is_eager(self) -> bool {
        self.engine == Engine::Eager
    }

    /// If the way is there to test one path: its name, and whether the searches on this thread have
    /// taken it since the last call.
    pub fn take_target(self) -> Option<(String, bool)> {
        let stats = Stats::take();
        let target = self.target?;
        Some((
            format!("{} with {}", target.name(), self.simd.set().name()),
            stats.entries(target) > 0,
        ))
    }

    fn configure(self, options: &mut Options) {
        options.engine = self.engine;
        options.simd = self.simd;
        options.tuning = self.tuning.traced();
        options.cache_size = self.cache_size;
    }

    /// Makes `builder` build this way.
    pub fn scanner(self, builder: &mut ScannerBuilder) -> &mut ScannerBuilder {
        self.configure(&mut builder.0.options);
        builder
    }

    /// Makes `builder` build this way.
    pub fn regex(self, builder: &mut bytes::RegexBuilder) -> &mut bytes::RegexBuilder {
        self.configure(&mut builder.0.options);
        builder
    }

    /// Makes `builder` build this way.
    pub fn text_regex(self, builder: &mut crate::RegexBuilder) -> &mut crate::RegexBuilder {
        self.configure(&mut builder.0.options);
        builder
    }

    /// Makes `builder` build this way.
    pub fn set(self, builder: &mut bytes::RegexSetBuilder) -> &mut bytes::RegexSetBuilder {
        self.configure(&mut builder.0.options);
        builder
    }
}

/// How many steps this thread has taken with `scanner`, in all its methods.
pub fn work(scanner: &Scanner) -> u64 {
    scanner.rules().cache().work()
}

/// How many steps this thread has taken with `set`, in all its methods.
pub fn set_work(set: &bytes::RegexSet) -> u64 {
    set.0.cache().work()
}

/// How many steps this thread has taken with `regex`, in all its engines.
pub fn regex_work(regex: &bytes::Regex) -> u64 {
    regex.compiled().shared().work()
}

/// The span of each group of a match, or `None` for no match.
pub type Spans = Option<Vec<Option<Range<usize>>>>;

/// The first match of `pattern` in `text[..len]` that starts in `starts`, by each way of backtracking
/// that does not give up. `None` if the pattern is malformed.
pub fn backtracked(
    pattern: &str,
    text: &[u8],
    len: usize,
    starts: RangeInclusive<usize>,
) -> Option<Vec<Spans>> {
    let hir = crate::syntax::Syntax::default()
        .parse(pattern, &Default::default())
        .ok()?
        .hir;
    let groups = crate::meta::groups::Groups::of(&hir.clone().into());
    let interner = CodeInterner::default();
    let mut answers = Vec::new();
    for simd in Simd::available() {
        let compiler = CodeCompiler {
            tuning: Tuning::FULL.with_thresholds(&Thresholds::LOW),
            fidelity: Fidelity::Groups,
            line_terminator: b'\n',
            simd,
            interner: &interner,
            marks: None,
        };
        let code = compiler.all_of(&[&hir]);
        for memo in [Memo::None, Memo::Visited] {
            let task = Task {
                haystack: &text[..len],
                starts: starts.clone(),
                until: Until::Preferred,
                memo,
                budget: 1 << 16,
            };
            let mut slots = crate::meta::groups::Slots::new(&groups);
            match Backtracker::default().run(&code, &task, slots.with_room(&groups).raw_mut()) {
                Outcome::Match(_) => answers.push(Some(
                    (0..groups.len()).map(|group| slots.get(group)).collect(),
                )),
                Outcome::NoMatch => answers.push(None),
                Outcome::GaveUp => {}
            }
        }
    }
    Some(answers)
}

/// For each instruction set, the place and the first match of each of `lines` that is decided in a batch.
/// `None` if `builder` refuses its pattern.
pub fn in_batches(
    builder: &mut bytes::RegexBuilder,
    text: &[u8],
    lines: &[Range<usize>],
) -> Option<Vec<(usize, Spans)>> {
    let mut answers = Vec::new();
    for simd in Simd::available() {
        Way { simd, ..Way::low() }.regex(builder);
        let regex = builder.build().ok()?;
        let mut executor = BatchExecutor::default();
        let code = regex.compiled().shared().matcher.code(Fidelity::Groups);
        let groups = regex.captures_len();
        let is_utf8 = str::from_utf8(text).is_ok() && regex_syntax::parse(regex.as_str()).is_ok();
        let contents = if is_utf8 {
            Contents::Utf8
        } else {
            Contents::AnyBytes
        };
        for (first, batch) in (0..).step_by(BATCH_LINES).zip(lines.chunks(BATCH_LINES)) {
            let decided = executor.run((code, groups), text, batch, contents);
            answers.extend(set_bits(decided.failing).map(|lane| (first + lane, None)));
            for lane in set_bits(decided.matching) {
                let span = |group| {
                    let [starts, ends] = executor.group(group);
                    (executor.lines_with_group(group) >> lane & 1 != 0)
                        .then(|| starts.get(lane)..ends.get(lane))
                };
                answers.push((first + lane, Some((0..groups).map(span).collect())));
            }
        }
    }
    Some(answers)
}

/// An NFA to put the constructions to work on.
#[derive(Debug)]
pub struct Subject(Nfa);

/// Which matches an automaton is to report.
#[derive(Clone, Copy, Debug)]
pub struct Goal(Preference);

impl Goal {
    /// Each that there is.
    pub const ALL: [Self; 4] = [
        Self(Preference::First),
        Self(Preference::Longest),
        Self(Preference::All),
        Self(Preference::Whole),
    ];
}

/// The moves of one state: on ranges of bytes, and on nothing.
pub type Moves = (Vec<(u8, u8, usize)>, Vec<usize>);

impl Subject {
    /// `None` if a pattern is malformed or exceeds `size_limit`.
    pub fn from_patterns(patterns: &[String], size_limit: usize) -> Option<Self> {
        let syntax = crate::syntax::Syntax {
            size_limit,
            ..Default::default()
        };
        let parsed: Option<Vec<_>> = patterns
            .iter()
            .map(|pattern| Some(syntax.parse(pattern, &Default::default()).ok()?.hir))
            .collect();
        Some(Self(nfa::compile(&parsed?, b'\n')))
    }

    /// States are numbered by their place in `states`, where each has its moves and may accept a pattern.
    pub fn from_states(states: &[(Moves, Option<usize>)], starts: &[usize]) -> Self {
        let mut nfa = Nfa::default();
        nfa.several_patterns = true;
        for ((edges, epsilons), accepts) in states {
            let mut edges: Vec<_> = edges
                .iter()
                .map(|&(low, high, to)| Edge {
                    low,
                    high,
                    next: StateId::new(to),
                })
                .collect();
            edges.sort();
            let role = accepts.map_or(Role::Plain, |pattern| Role::Accept(PatternId::new(pattern)));
            nfa.add(role, edges, epsilons.iter().map(|&to| StateId::new(to)));
        }
        nfa.starts = starts.iter().map(|&start| StateId::new(start)).collect();
        Self(nfa)
    }

    /// Asserts that simulation, a lazy DFA of `cache_size` bytes, and the eager DFA before and after
    /// trimming and minimizing report the same at each byte of `text`; and that the lazy DFA,
    /// driven to completion, is equivalent to those three. Says whether the table fitted in `budget`.
    pub fn assert_lazy_agrees_with_eager(
        &self,
        text: &[u8],
        goal: Goal,
        [budget, cache_size]: [usize; 2],
    ) -> bool {
        let nfa = &self.0;
        let alphabet = &Alphabet::new(&self.0);
        let mode = Mode {
            preference: goal.0,
            anchored: goal.0 == Preference::Whole,
            direction: Direction::Forward,
        };
        let Ok(complete) = eager::determinize(nfa, alphabet, mode, budget) else {
            return false;
        };
        let complete = complete.into_table();
        let trimmed = complete.trim();
        let minimal = trimmed.minimize();
        assert!(minimal.len() <= trimmed.len() && trimmed.len() <= complete.len());
        assert_eq!(
            minimal.len(),
            classes_by_refinement(&trimmed),
            "not minimal"
        );
        let mut lazy = Lazy::new(nfa, alphabet, mode, usize::MAX);
        for table in [&complete, &trimmed, &minimal] {
            assert_equivalent(nfa, alphabet, &mut lazy, table);
        }
        assert_same_walk(
            nfa,
            alphabet,
            mode,
            &[&complete, &trimmed, &minimal],
            text,
            cache_size,
        );
        true
    }
}

fn assert_same_walk(
    nfa: &Nfa,
    alphabet: &Alphabet,
    mode: Mode,
    tables: &[&Table],
    text: &[u8],
    cache_size: usize,
) {
    let mut lazy = Lazy::new(nfa, alphabet, mode, cache_size);
    let mut simulation = Simulation::new(nfa, mode);
    simulation.start(nfa, text, 0);
    let mut in_lazy = lazy.table().starts[0];
    let mut walks: Vec<_> = tables
        .iter()
        .map(|table| (table, table.starts[0]))
        .collect();
    for at in 0..text.len() {
        let column = alphabet.column_at(text, at);
        simulation.read(nfa, text, at);
        in_lazy = lazy.next(nfa, alphabet, in_lazy, column);
        let expected = simulation.subset().matched();
        assert_eq!(
            lazy.table().patterns(lazy.table().output(in_lazy)),
            expected,
            "lazy, at {at}, {mode:?}"
        );
        assert_eq!(in_lazy.is_match(), !expected.is_empty());
        for (table, state) in &mut walks {
            *state = table.next(*state, column);
            assert_eq!(
                table.patterns(table.output(*state)),
                expected,
                "eager, at {at}, {mode:?}"
            );
            assert_eq!(state.is_match(), !expected.is_empty());
        }
    }
    let expected = simulation.finish(nfa);
    let at_end = lazy.end_output(nfa, in_lazy);
    assert_eq!(
        lazy.table().patterns(at_end),
        expected,
        "lazy, at the end, {mode:?}"
    );
    for (table, state) in walks {
        assert_eq!(
            table.patterns(table.end_output(state)),
            expected,
            "eager, at the end, {mode:?}"
        );
    }
}

fn assert_equivalent(nfa: &Nfa, alphabet: &Alphabet, lazy: &mut Lazy, table: &Table) {
    let mut pending: Vec<_> = lazy
        .table()
        .starts
        .iter()
        .copied()
        .zip(table.starts.iter().copied())
        .collect();
    let mut seen: HashSet<(DfaId, DfaId)> = pending.iter().copied().collect();
    while let Some((left, right)) = pending.pop() {
        let at_end = lazy.end_output(nfa, left);
        assert_eq!(
            lazy.table().patterns(at_end),
            table.patterns(table.end_output(right))
        );
        assert_eq!(
            lazy.table().patterns(lazy.table().output(left)),
            table.patterns(table.output(right))
        );
        let pairs = table.columns().map(|column| {
            (
                lazy.next(nfa, alphabet, left, column),
                table.next(right, column),
            )
        });
        pending.extend(pairs.filter(|&pair| seen.insert(pair)));
    }
}

/// Moore's plain refinement: the number of states that some word tells apart.
fn classes_by_refinement(table: &Table) -> usize {
    let mut class = vec![0; table.len()];
    let mut count = 0;
    loop {
        let mut signatures = crate::util::intern::Interner::default();
        let signature = |id: DfaId| {
            let own = [
                class[table.row(id)],
                table.output(id).0,
                table.end_output(id).0,
            ];
            own.into_iter()
                .chain(table.transitions(id).map(|to| class[table.row(to)]))
                .collect::<Vec<_>>()
        };
        class = table
            .ids()
            .map(|id| signatures.intern(&signature(id)) as u32)
            .collect();
        if std::mem::replace(&mut count, signatures.len()) == count {
            return count;
        }
    }
}

/// Takes `bytes` for the expressions of a database, and then for a compressed stream of that. Both
/// get checksums that fit. Says whether the database could be compiled.
pub fn load_and_expand(bytes: &[u8]) -> bool {
    use crate::ends::{
        DatabaseHeader, EndSet, ScanMode, Streaming, load_database, save_database, saved,
    };
    use std::ops::ControlFlow::Continue;

    /// A database may ask for any amount of work, by its counts and distances.
    const MAX_STREAM_LEN: usize = 500;

    _ = load_database(bytes);
    let mut database = save_database(&[], ScanMode::Stream);
    database.extend(bytes.get(DatabaseHeader::LEN..).unwrap_or_default());
    saved::seal(&mut database);
    let Ok(expressions) = load_database(&database) else {
        return false;
    };
    let Ok(set) = EndSet::new(&expressions, Streaming::Yes) else {
        return false;
    };
    let Some(len) = set.stream_len().filter(|&len| len <= MAX_STREAM_LEN) else {
        return false;
    };
    let key = DatabaseHeader::read(&database).unwrap().fingerprint;
    let state = Vec::from_iter(database.iter().rev().copied().cycle().take(len));
    let compressed = [bytes, &set.checksum(bytes, key)].concat();
    let again = set.expand(&set.compress(&state, key), key);
    assert_eq!(again.as_ref(), Some(&state));
    let scratch = &mut set.scratch();
    for mut state in set
        .expand(&compressed, key)
        .into_iter()
        .chain([state, vec![0; len]])
    {
        for piece in bytes.chunks(100).take(3) {
            _ = set.write(scratch, &mut state, piece, &mut |_| Continue(()));
        }
        set.close(scratch, &mut state, &mut |_| Continue(()));
    }
    true
}
