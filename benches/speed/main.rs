//! All benchmarks. Each is named `group/contender/case`, so `cargo bench -- find_iter/` runs one group.
//!
//! They use generated logs, or the file that `FLATDFA_BENCH_FILE` names. Before a case is timed,
//! its contenders must agree on the answer.

mod automata;
mod engines;
mod fields;
#[path = "../../corpora/generator.rs"]
mod generator;
mod logs;
mod programs;
mod prose;
mod queries;
mod texts;
mod time;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use std::cell::OnceCell;
use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Duration;

/// Larger than the second-level cache, as real logs are.
const LOG_SIZE: usize = 64 << 20;

static LOG: LazyLock<String> = LazyLock::new(|| match std::env::var_os("FLATDFA_BENCH_FILE") {
    Some(path) => {
        String::from_utf8_lossy(&std::fs::read(path).expect("FLATDFA_BENCH_FILE cannot be read"))
            .into_owned()
    }
    None => generator::generate(generator::Kind::Mixed, LOG_SIZE, 1),
});

/// Whole lines from the front of `text`, about `size` bytes of them.
fn front(text: &str, size: usize) -> &str {
    let end = text
        .as_bytes()
        .iter()
        .skip(size)
        .position(|&byte| byte == b'\n');
    end.map_or(text, |end| &text[..=size + end])
}

/// One case, on which several contenders are timed.
struct Race<'a> {
    criterion: &'a mut Criterion,
    group: &'a str,
    case: &'a str,
    /// Zero if the case is measured in time, not in throughput.
    bytes: usize,
    answer: OnceCell<usize>,
}

impl<'a> Race<'a> {
    fn new(criterion: &'a mut Criterion, group: &'a str, case: &'a str, bytes: usize) -> Self {
        Self {
            criterion,
            group,
            case,
            bytes,
            answer: OnceCell::new(),
        }
    }

    /// Times `run` on what `prepare` gives, which is called only if this benchmark is selected.
    fn enter<T>(
        &mut self,
        contender: &str,
        prepare: impl Fn() -> T,
        run: impl Fn(&T) -> usize,
    ) -> &mut Self {
        let mut group = self.criterion.benchmark_group(self.group);
        let prepared = OnceCell::new();
        group.sampling_mode(SamplingMode::Flat);
        if self.bytes > 0 {
            group.throughput(Throughput::Bytes(self.bytes as u64));
        }
        group.bench_function(BenchmarkId::new(contender, self.case), |bencher| {
            let subject = prepared.get_or_init(|| {
                let subject = prepare();
                let answer = run(&subject);
                assert_eq!(
                    *self.answer.get_or_init(|| answer),
                    answer,
                    "{contender} disagrees on {}",
                    self.case
                );
                subject
            });
            bencher.iter(|| run(black_box(subject)));
        });
        group.finish();
        self
    }
}

/// Enters the same code for `flatdfa` and for the `regex` crate, with `$engine` naming either.
macro_rules! against_regex {
    ($race:expr, $engine:ident, $prepare:expr, $run:expr) => {{
        let mut race = $race;
        {
            use flatdfa as $engine;
            race.enter("flatdfa", || $prepare, $run);
        }
        use regex as $engine;
        race.enter("regex", || $prepare, $run);
    }};
}
use against_regex;

fn main() {
    let quick = Criterion::default()
        .sample_size(10)
        .nresamples(2000)
        .warm_up_time(Duration::from_millis(100));
    let mut criterion = quick
        .measurement_time(Duration::from_millis(400))
        .configure_from_args();
    logs::run(&mut criterion);
    texts::run(&mut criterion);
    engines::run(&mut criterion);
    automata::run(&mut criterion);
    programs::run(&mut criterion);
    time::run(&mut criterion);
    fields::run(&mut criterion);
    criterion.final_summary();
}
