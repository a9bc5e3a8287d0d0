//! The numbers at which one path gives way to another.
//!
//! `cargo run --release --example ablation -- thresholds` times each at half and at twice its value.
//! `docs/performance.md` has the result. The sizes of a kernel's blocks, and limits on memory, stand
//! beside the code that they bound, and so do a few conditions on the shape of a pattern.

use super::CodePath;

/// Defines [`Thresholds`] from a list of `name: shipped value, low value, path;`, where the
/// path is one that a search takes if the threshold bears on it.
macro_rules! thresholds {
    ($($(#[$doc:meta])* $name:ident: $shipped:expr, $low:expr, $path:ident;)*) => {
        /// The numbers by which paths are chosen.
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub struct Thresholds {
            $($(#[$doc])* pub(crate) $name: usize,)*
        }

        impl Thresholds {
            /// The name of each threshold, and a path that it bears on.
            pub const ALL: &[(&str, CodePath)] = &[$((stringify!($name), CodePath::$path)),*];

            pub(crate) const SHIPPED: Self = Self { $($name: $shipped),* };

            /// So low that a few patterns and a short text reach every path.
            pub(crate) const LOW: Self = Self { $($name: $low),* };

            /// The shipped thresholds, with the one of this `name` multiplied by `factor`.
            pub fn scaled(name: &str, factor: f64) -> Self {
                let mut all = Self::SHIPPED;
                $(if name == stringify!($name) {
                    all.$name = (all.$name as f64 * factor).round() as usize;
                })*
                all
            }
        }
    };
}

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

thresholds! {
    /// A text of at least this many bytes is *long*: it is worth a sample, lanes or bit streams.
    long_text: 4 * KIB, 16, Sample;
    /// Bytes that a thread searches before it first takes a sample. Choosing from a sample costs
    /// about as much as walking the DFA over this many.
    first_sample_after: 48 * KIB, 0, Sample;
    /// Bytes between two comparisons of a route's real cost with that of the others.
    review_interval: 64 * KIB, 64 * KIB, Prefilter;
    /// Bytes of short haystacks that make one sample.
    short_sample: 8 * KIB, 16, ShortSample;
    /// Bytes that the DFA walks beyond a candidate, with no match and never idle, before it counts as stalled.
    stall: 2 * KIB, 4, Stall;
    /// The shortest match for which runs of the pattern's bytes can be rare in a text.
    long_run: 6, 1, LongRun;
    /// Bytes searched before the table for lanes is built, and the bytes that building it may take.
    small_table_after: 192 * KIB, 0, Lanes;
    /// Bytes searched before a table for lanes that did not fit gets a second, larger try.
    large_table_after: 12 * MIB, 0, Lanes;
    /// Bytes of deferred lines before the pattern is folded to ASCII for them. Folding the pattern
    /// takes about as long as walking the DFA over this many.
    fold_after: 256 * KIB, 64, FoldDeferred;
    /// Bytes at the end of a haystack that the reverse anchored search reads before it gives up.
    reverse_window: 64, 64, ReverseAnchored;
    /// The fewest bytes that one thread of a parallel search gets.
    parallel_chunk: 128 * KIB, 1, Lanes;

    /// A match is *near* if it starts within this many bytes of the search's start. Backtracking
    /// to it is then quicker than calling a prefilter. It is one register of starts.
    near_match: 32, 32, Nearby;
    /// The same if the backtracker's tests of starts are selective, so that few starts in between are tried.
    near_selective: 256, 64, Nearby;
    /// The same with look-around, where the alternative is a DFA and then the backtracker all the same.
    near_lookaround: 256, 16, Nearby;
    /// While all matches are near, those that start within this many times that distance are found in one call.
    match_batch: 16, 16, MatchBatch;
    /// Bytes that a thread searches before it builds a tokenizer, whose table takes about as long to fill.
    tokenizer_after: 32 * KIB, 0, Tokenizer;
    /// Nanoseconds that backtracking may lose against the DFA before it pauses.
    backtrack_credit: 1000, 1000, Backtrack;
    /// Bytes that the DFA searches alone in the first such pause. Each further one is twice as long.
    backtrack_pause: 16 * KIB, 16 * KIB, Backtrack;
    /// Steps that one try of the backtracker may take, at one for each byte that is left.
    backtrack_steps: 4 * KIB, 4 * KIB, Backtrack;
    /// Nanoseconds that the DFA may spend on subset steps before the backtracker has a grant for them.
    dfa_warm_up: 200_000, 1000, Grant;
    /// Nanoseconds spent on confirming lines before look-around is compiled into an NFA. With
    /// Unicode classes, that and a table for lanes take about as long.
    lookaround_nfa_after: 1_000_000, 0, LookaroundNfa;
    /// The fewest choices of length for which a leading run is tried from its exits.
    bounded_gap_lengths: 8, 2, ExitsFirst;
    /// The fewest branches that are worth sharing their prefixes in the backtracker.
    shared_branches: 9, 2, SharedPrefixes;
    /// A text is left to its failure function if this many of its prefixes can end at one place.
    /// Each state of the DFA would hold as many threads.
    kmp_overlaps: 1000, 3, Kmp;
    /// The fewest bytes for which the backward table of look-around is filled.
    backward_window: 4 * KIB, 16, Backtrack;
    /// The fewest choices and assertions for which a sub-DFA is quicker than the ops.
    sub_dfa_forks: 4, 1, SubDfa;
    /// Uses of a part of a pattern before its sub-DFA is filled. A few short searches do not repay that.
    sub_dfa_warm_up: 32, 1, SubDfa;
    /// The fewest lines that are quicker in a batch than one by one.
    batch_lines: 8, 1, LineBatch;

    /// Up to this many rules are quicker in bundles, where vector prefilters serve them, than in an index.
    unindexed_rules: 24, 24, Bundles;
    /// Whole words of at least this many bytes are rare enough in a text for the index, which is
    /// quicker than looking up every word.
    indexed_word_len: 7, 7, WordTable;
    /// Nanoseconds spent on the finds of the index or a word table before one DFA for all rules is
    /// built, for each 64 KiB of its NFA. Building takes about as long.
    one_dfa_after: 1_000_000, 0, OneDfa;
    /// With so many atoms for each line that has a match, searching line by line saves more than it costs.
    atoms_per_line: 8, 1, LineByLine;
    /// The most rules that share one DFA.
    bundle_rules: 24, 24, Bundles;
    /// An alternation with more branches becomes a rule for each.
    alternation_branches: 128, 128, SplitAlternation;
    /// A text of at least this many bytes is worth choosing the atoms of rules from.
    atom_sample: 48 * KIB, 200, Index;
    /// Nanoseconds for each position of the rules' windows that are spent on the candidates of short
    /// haystacks before a sample of those is taken. Choosing atoms again takes about as long.
    learn_after: 60, 0, LearnAtoms;
    /// A rule with this many ambiguous positions shares no DFA with others.
    ambiguous_positions: 2, 1, ShiftAnd;
    /// With more atoms, a table in memory is quicker than a Bloom filter in registers.
    bloom_atoms: 1200, 1200, Bloom;
    /// With more atoms, too many positions pass Shift-Or by chance, and each length is hashed on its own.
    shift_or_atoms: 40_000, 40_000, ShiftOr;
    /// With an atom in every so many bytes, Aho-Corasick is quicker than hashing and confirming.
    dense_atom_gap: 48, 48, Index;
    /// With more atoms, hashing only every other position lets too many through by chance.
    strided_atoms: 20_000, 20_000, Stride;
    /// Sorting candidates takes a step for each rule, so it needs one candidate for every so many rules.
    rules_per_candidate: 8, 8, SortCandidates;
    /// The code of this many rules stays in the processor's cache without prefetching.
    cached_rules: 1000, 1, Index;
    /// With an atom in every so many bytes, finding all line ends is quicker than those near each atom.
    line_end_gap: 512, 512, DenseLineEnds;

    /// Steps in one turn of the leading search for a word outside an automaton: about a quarter of a millisecond.
    inclusion_turn: 64 * KIB, 16, Antichains;
}
