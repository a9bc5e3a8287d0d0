//! The name of every path that a search can take.

/// Defines [`CodePath`] from two lists of `Variant "name" "description"`.
macro_rules! code_paths {
    (
        always: { $($fixed:ident $fixed_name:literal $fixed_text:literal)* }
        optional: { $($optional:ident $name:literal $text:literal)* }
    ) => {
        /// An engine, or an optimization that can be turned off.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum CodePath {
            $(#[doc = $text] $optional,)*
            $(#[doc = $fixed_text] $fixed,)*
        }

        impl CodePath {
            pub(crate) const ALL: &[Self] = &[$(Self::$optional,)* $(Self::$fixed,)*];

            /// As `FLATDFA_DISABLE` and `flatdfa explain` spell it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$optional => $name,)*
                    $(Self::$fixed => $fixed_name,)*
                }
            }

            /// The name of the row of `flatdfa bench --ablate` in which it is turned off.
            pub(crate) fn row_without(self) -> &'static str {
                match self {
                    $(Self::$optional => concat!("auto without ", $name),)*
                    $(Self::$fixed => "auto",)*
                }
            }

            /// What it does, in one line.
            pub(crate) fn description(self) -> &'static str {
                match self {
                    $(Self::$optional => $text,)*
                    $(Self::$fixed => $fixed_text,)*
                }
            }

            /// Whether it has a switch.
            pub(crate) fn is_optional(self) -> bool {
                !matches!(self, $(Self::$fixed)|*)
            }
        }
    };
}

code_paths! {
    always: {
        ForwardDfa "forward-dfa" "the DFA finds the end of a match, or decides a line; it gives up to simulation"
        ReverseDfa "reverse-dfa" "the reverse DFA finds the start of a match"
        FailureMemo "failure-memo" "a memo of failed threads ends a search that would read text again"
        BackwardTable "backward-table" "a backward pass decides look-around for a window of the text"
        PikeVm "pikevm" "the PikeVM finds the groups of a match"
        RuleDfa "rule-dfa" "a rule's own DFA decides a line in which the index or Shift-And found a candidate"
        UnionDfa "union-dfa" "one matcher for all rules finds their spans"
    }
    optional: {
        // One pattern, in the order in which a search meets them.
        Reduce "reduce" "repeats at the ends are cut, where only a yes or a no is wanted"
        FirstByte "first-byte" "the first or the last byte rules out a haystack for an anchored pattern"
        OneLine "one-line" "in a short haystack without a line end, `(?m)^` and `(?m)$` are anchors of the haystack"
        EarlyPrefilter "early-prefilter" "the prefilter runs on a short haystack before any engine starts"
        AnchoredFirst "anchored-first" "an anchored search asks the first byte and the backtracker before any automaton is built"
        Signature "signature" "where many patterns search one haystack in turn, its pairs of bytes rule most of them out"
        ExpectMatch "expect-match" "the backtracker runs before all else, since the last haystacks all matched"
        ReverseAnchored "reverse-anchored" "the reverse DFA reads from the end of the haystack"
        Kmp "kmp" "a long text that overlaps itself is found by its failure function"
        Backtrack "backtrack" "the backtracker is tried before the DFA, within a budget"
        Grant "grant" "the backtracker gets more time, since the DFA has spent long on subset steps"
        Nearby "nearby" "the backtracker starts without a prefilter, since recent matches were near"
        MatchBatch "match-batch" "the backtracker finds many close matches in one call"
        ClassScan "class-scan" "the matches of one repeated class are read off a mask"
        Tokenizer "tokenizer" "a DFA goes from each match straight on to the next, where matches cover most of the text"
        AllAtOnce "all-at-once" "the backtracker finds all matches of a selected line in one call"
        SkipsNearMatch "skips-near-match" "text to be left out by `(*SKIP)` is looked for only where a match may follow"
        SkipsFirst "skips-first" "the backtracker passes text that `(*SKIP)` leaves out, with no DFA before it"
        SpanBacktrack "span-backtrack" "the backtracker finds the groups within the DFA's span"
        BoundedBacktrack "bounded-backtrack" "the same with a visited set"

        // Skipping through a long text.
        Prefilter "prefilter" "a prefilter skips to text that every match holds"
        Memmem "memmem" "the prefilter searches for one literal, where Teddy would probe byte sets"
        TwoProbes "two-probes" "that search probes two bytes in place of three, since a sample shows that they suffice"
        ExactPrefilter "exact-prefilter" "what the prefilter finds is a match, and no DFA verifies it"
        SpanShortcut "span-shortcut" "an exact prefilter is asked before the router"
        Sample "sample" "the route is chosen from a sample of the text"
        ShortSample "short-sample" "the prefilter is chosen from a sample of many short haystacks"
        Stall "stall" "a DFA that never comes to be idle is moved on by the rarest text of the pattern"
        LongRun "long-run" "the search skips to a run of the pattern's bytes that is as long as its shortest match"
        Lanes "lanes" "a small DFA runs in up to 64 places of the text at once"
        BitStreams "bit-streams" "bit streams run the pattern on all positions at once"
        RequiredRun "required-run" "bit streams pass over a block that lacks a long run of one class"
        Fold "fold" "the text is folded to ASCII, and takes a route of its own"
        FoldDeferred "fold-deferred" "the lines that a route for ASCII has deferred are folded"
        LookaroundNfa "lookaround-nfa" "look-around is compiled into the NFA, so the DFA or lanes decide lines"
        Interleave "interleave" "the DFA walks four lines at once"
        LineFronts "line-fronts" "the DFA takes the place of a route, since it decides most lines within a few bytes"
        LongLineFront "long-line-front" "the front of a very long line is searched first, and may decide it"

        // Within the backtracker.
        StartTests "start-tests" "32 starts are tested at once by the pattern's first bytes"
        WideRegister "wide-register" "a run passes the characters of common scripts a register at a time"
        ExitsFirst "exits-first" "a leading `.{0,n}` is tried only within reach of what has to follow it"
        LongGap "long-gap" "in a long line, `memchr` finds the end of a `.*`, and the text that follows it"
        FailedGap "failed-gap" "a `.*` that has failed is not tried again from a later start in the same line"
        JoinedRuns "joined-runs" "runs of one class that follow each other, as in `.*.*`, become one"
        SharedPrefixes "shared-prefixes" "branches that start alike share their start"
        TemperedRun "tempered-run" "`(?:(?!text).)*` passes all characters at once that cannot start the text"
        LastTurn "last-turn" "a group of one character is set only in the last turn of its loop"
        LazyLookahead "lazy-lookahead" "a `.*` in a look-ahead stops at the first place that will do"
        SubDfa "sub-dfa" "a small lazy DFA passes a part that has many choices and no group"
        LineBatch "line-batch" "the groups of 64 lines are found together, op by op"
        GapPass "gap-pass" "in such a batch, a pass from the ends of the lines bounds each `.*`"

        // Many patterns.
        Index "index" "one pass finds the atoms of all rules"
        Bundles "bundles" "rules outside the index are divided among several DFAs"
        SideBySide "side-by-side" "the DFAs of four bundles walk a haystack together, and pass what they have reported"
        ShiftAnd "shift-and" "rules without a rare atom run as bit-parallel NFAs, many in each register"
        Crowded "crowded" "rules whose atoms are all over a sample of the text leave the index"
        LearnAtoms "learn-atoms" "atoms are chosen again, from a sample of many short haystacks"
        WordTable "word-table" "whole words and lines are looked up in a hash table"
        OneDfa "one-dfa" "one DFA selects the lines of a list whose words are all over the text"
        LineByLine "line-by-line" "the index leaves a line at its first match, since most lines have one and many atoms"
        SplitAlternation "split-alternation" "a very large alternation becomes a rule for each branch"
        Margin "margin" "a wide `^.{0,n}` is checked after the rest of its rule"
        AhoCorasick "aho-corasick" "an Aho-Corasick automaton finds the atoms"
        Hashing "hashing" "hashing finds the atoms"
        ShiftOr "shift-or" "one pass over trigrams comes before the hash table, for atoms of all lengths"
        Bloom "bloom" "a Bloom filter in registers comes before the hash table (AVX-512 with GFNI)"
        Stride "stride" "only every other position is hashed"
        SortCandidates "sort-candidates" "candidates are verified rule by rule"
        PrefetchRules "prefetch-rules" "the code of rules is prefetched before their candidates are verified"
        VerifyBacktrack "verify-backtrack" "the backtracker verifies a rule where its atom is"
        IndexSpans "index-spans" "the index gives the spans of rules with a fixed length"
        DenseLineEnds "dense-line-ends" "all line ends of a block with many atoms are found at once"

        // Every end of every match.
        ScreenRules "screen-rules" "a set of screens says which rules have to be run for their ends"
        SureEnd "sure-end" "a rule that ends in `$` is not run once its screen has matched a block of one line"
        SkipToScreen "skip-to-screen" "a rule that is idle goes on where its screen next matches"
        SkipLoop "skip-loop" "a rule that stays in one state, as in `.*`, goes on at the next byte that leaves it"

        // The columns of the Python package.
        JoinedRows "joined-rows" "the rows of a column are searched as the lines of one text"

        // Automata as values.
        PlainLines "plain-lines" "a transition in a .mata file without quotes or comments is read without making tokens"
        NumberedNames "numbered-names" "a name such as `q17` in a .mata file is looked up by its number"
        Antichains "antichains" "inclusion and emptiness are decided on pairs of NFA states and subsets, and not on DFAs"
        DfaTurns "dfa-turns" "a product of DFAs takes turns with the antichains, and may answer first"
        SmallestFirst "smallest-first" "a search that takes the smallest subset first runs beside that for a shortest word"
        Preorder "preorder" "pairs are dropped by the simulation preorder, which is worked out beside the search"

        // Logs.
        ParseAll "parse-all" "lines are parsed into fields without being selected first, since most match"
        ParseCandidates "parse-candidates" "lines that pass the prefilter are parsed without being verified first"
        FieldPrefilter "field-prefilter" "only lines that hold the value of a condition, or an escape, are parsed for its field"
        KeyMemo "key-memo" "a key of JSON or logfmt is read as the one that the line before had in its place"
        WrappedPrefilter "wrapped-prefilter" "a container's message that lacks the text of a condition is not unwrapped"
        UsualWrapper "usual-wrapper" "a line with Docker's own order of keys is unwrapped as it is read"
        PassBinary "pass-binary" "binary data is ruled out as UTF-16 by the block, and not by the line"
        StampMemo "stamp-memo" "a time stamp is read as the one before with other minutes and seconds"
        FewDigits "few-digits" "a line with one short number is not searched for a time stamp"
        MinuteCache "minute-cache" "a time is written as the one before with other seconds"
        MergeArena "merge-arena" "lines that a merge holds are copied into huge pages"
        MergeStreams "merge-streams" "large files that are nearly in order are merged as they are read"
    }
}

const _: () = assert!(CodePath::ALL.len() <= u128::BITS as usize);

impl CodePath {
    /// Every path that has a switch.
    pub fn optional() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(|path| path.is_optional())
    }

    /// The optimization that has this name, or for `all` every one.
    pub(super) fn named(name: &str) -> Result<Vec<Self>, UnknownPath> {
        let is_meant = |path: &Self| name == "all" || name == path.name();
        let paths: Vec<_> = Self::optional().filter(is_meant).collect();
        if paths.is_empty() {
            return Err(UnknownPath(name.to_owned()));
        }
        Ok(paths)
    }

    #[inline(always)]
    pub(super) fn bit(self) -> u128 {
        1 << self as u32
    }
}

/// A name in `FLATDFA_DISABLE` that no optimization has.
#[derive(Clone, Debug, thiserror::Error)]
#[error(
    "FLATDFA_DISABLE has {0:?}, which is no optimization; the names are all, {names}",
    names = CodePath::optional().map(CodePath::name).collect::<Vec<_>>().join(", ")
)]
pub struct UnknownPath(String);
