//! More rule sets, on which nothing is tuned. They show how far the figures of the others carry.

use crate::generator::{Kind, Random, generate};
use crate::made_up::{Set, TEXT_SIZE, lines, word};

pub fn all() -> [Set; 3] {
    let random = &mut Random(2);
    [routes(random), mail(random), events(random)]
}

/// The routes of a web service, which all start alike and are made of a few words, and requests.
fn routes(random: &mut Random) -> Set {
    let words: Vec<_> = (0..60).map(|_| word(random)).collect();
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let route = |_| {
        let verb = random.favour(&["GET", "POST", "PUT", "DELETE"]);
        let mut pattern = format!(r"^{verb} /api/v\d+");
        let mut request = format!("{verb} /api/v2");
        for _ in 0..2 + random.below(4) {
            let word = random.favour(&words);
            let (part, text) = random.favour(&[
                (word, word),
                (word, word),
                ("[^/ ]+", "a-7"),
                (r"\d+", "40417"),
            ]);
            pattern += &format!("/{part}");
            request += &format!("/{text}");
        }
        (pattern + r"(?:\?\S*)? HTTP/1\.[01]$", request)
    };
    let (patterns, requests): (Vec<_>, Vec<_>) = (0..900).map(route).unzip();
    let text = lines(random, &requests, |random, request| {
        format!("{request}?page={} HTTP/1.1", random.below(100))
    });
    Set {
        name: "routes",
        patterns,
        text,
    }
}

/// A mail filter's words and phrases, with the spellings that hide them, and sentences.
fn mail(random: &mut Random) -> Set {
    let words: Vec<_> = (0..5000).map(|_| word(random)).collect();
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let rule = |_| {
        let [one, two, three] = [(); 3].map(|()| words[random.below(words.len())]);
        let disguised = one.replace('a', "[a@4]").replace('i', "[i1!|]");
        let spaced: Vec<_> = one.chars().map(String::from).collect();
        match random.below(6) {
            0 => format!(r"(?i)\b{disguised}\b"),
            1 => format!(r"(?i){}", spaced.join(r"[\W_]{0,2}")),
            2 => format!(r"(?i)\b(?:{one}|{two})\b.{{0,30}}\b{three}"),
            3 => format!(r"(?i)\b{one}\s+(?:\w+\s+){{0,3}}{two}"),
            4 => format!(r"(?i)https?://[^/\s]*{one}[^/\s]*\.(?:biz|info)"),
            _ => format!(r"(?i)\${}\d+(?:,\d{{3}})* {one}", random.below(10)),
        }
    };
    let patterns = (0..600).map(rule).collect();
    let text = lines(random, &[String::new()], |random, _| {
        let sentence = (0..10 + random.below(100)).map(|_| random.favour(&words));
        sentence.collect::<Vec<_>>().join(" ")
    });
    Set {
        name: "mail",
        patterns,
        text,
    }
}

/// Rules for syslog that share their beginning and differ in classes, and such a log.
fn events(random: &mut Random) -> Set {
    let rule = |_| {
        let fields = [
            r"\w+",
            r"\S+",
            "[a-z]+",
            r"\d+",
            r"[\d.]+",
            "[A-Z][a-z]+",
            "for",
            "from",
        ];
        let message: Vec<_> = (0..3 + random.below(6))
            .map(|_| random.favour(&fields))
            .collect();
        format!(
            r"^\w{{3}} [ \d]\d [\d:]{{8}} \S+ \w+\[\d+\]: {}",
            message.join(" ")
        )
    };
    Set {
        name: "events",
        patterns: (0..400).map(rule).collect(),
        text: generate(Kind::Syslog, TEXT_SIZE, 2),
    }
}
