//! Rule sets of the kinds that people bring, each with text to run on. They are the same for every run.

use crate::generator::{Kind, Random, generate};

pub const TEXT_SIZE: usize = 16 << 20;

/// The forms of a kind of rule: a pattern, and a text that it matches. `W` and `V` stand for words,
/// `M` for a model's code and `N` for a number.
type Forms = &'static [(&'static str, &'static str)];

const DEVICES: Forms = &[
    (r"(?i)<M>(?:[);/ ]|$)", "<M>"),
    (
        r"(?i)(?:<W>[ _-]?)?<M>(?:[ABFGN]|DS)?(?:[);/ ]|$)",
        "<W> <M>F",
    ),
    (
        r"(?i)<W>[ _]?<V>[ _]?(?:Pro|Plus|Lite)?(?: Build|[);/])",
        "<W> <V> Pro",
    ),
    (r"(?i)<W>[ _-]([^;/)]+)(?: Build|[;)])", "<W> <M>"),
    (r"(?i)(?:^|[^A-Z0-9_-])(?:<M>|<W><N>)(?:[);/ ]|$)", "<W><N>"),
    (r"(?i)<W>-(?:L[0-2]\d|AL00|TL10)(?:[);/ ]|$)", "<W>-L21"),
    (r"(?i)<W>(?:Browser|App)?/(\d+[.\d]*)", "<W>Browser/4.<N>"),
    (r"(?i)Android.+<M> Build", "<M>"),
];
const SECRETS: Forms = &[
    (
        r#"(?i)(?:<W>)(?:.|[\n\r]){0,40}?\b([a-z0-9]{32})\b"#,
        "<W>_key = 0123456789abcdef0123456789abcdef",
    ),
    (
        r#"\b<W>_(?:live|test)_[A-Za-z0-9]{20,40}\b"#,
        "<W>_live_A1b2C3d4E5f6G7h8I9j0K1l2",
    ),
    (
        r#"(?i)[\w.-]{0,20}<W>[\w .-]{0,20}[=:]\s*['"]?([a-f0-9]{24})\b"#,
        "my_<W>_id: 0123456789abcdef01234567",
    ),
    (
        r#"https://[a-z0-9-]+\.<W>\.example/hooks/[A-Z0-9]{9}"#,
        "https://eu-1.<W>.example/hooks/ABC123DEF",
    ),
    (r#"\b<M>[0-9A-Z]{16}\b"#, "<M>ABCDEFGH01234567"),
];
const BANNERS: Forms = &[
    (r"^<W>/(\d+(?:\.\d+)*)$", "<W>/2.<N>.1"),
    (
        r"^<W> <V> Server(?: \(([^)]+)\))? ready\.?$",
        "<W> <V> Server (Linux) ready.",
    ),
    (
        r"^(\S{1,255}) FTP server \(<W> ([\d.]+)\) ready",
        "ftp.example.org FTP server (<W> 1.<N>) ready.",
    ),
    (
        r"^SSH-2\.0-<W>_([\w.]+)(?: <V>-(\S+))?$",
        "SSH-2.0-<W>_8.<N>p1 <V>-3",
    ),
    (
        r"(?i)^<W> .*<M>.*, Version ([^,]+),",
        "<W> Software (<M>-K9), Version 12.<N>(4), RELEASE",
    ),
    (
        r"^([^ ]+) +ESMTP <W> ([^ ]+); (.+)$",
        "mx.example.net ESMTP <W> 4.<N>; Mon, 3 Mar 2025 10:00:00",
    ),
    (r"^model=<M>$", "model=<M>"),
];
const PACKETS: Forms = &[
    (
        r"(?i)/<W>\.php\?[^\r\n]*<V>=[^&]*['\x22;]",
        "/<W>.php?<V>=1'",
    ),
    (r"(?mi)^User-Agent:[^\r\n]*<W><N>", "User-Agent: <W><N>"),
    (r"(?i)[?&]<W>=(?:https?|ftps?)://", "?<W>=ftp://"),
    (r"(?mi)^Host:[^\r\n]*<W>\.<V>", "Host: <W>.<V>"),
    (
        r"(?si)<object\s+[^>]*classid\s*=\s*.?clsid:<M>.*<W>\s*\(",
        "<object classid=clsid:<M>><W>(",
    ),
    (r"(?mi)^<W>\s+[^\n]{1<N>}", "<W> "),
    (
        r"(?s)\x01\x02<M>.{4}\x03.{0,<N>}<W>",
        "\x01\x02<M>....\x03<W>",
    ),
    (
        r"/[a-z]{3,8}<N>/[0-9a-f]{16}\.(?:exe|<W>)",
        "/abc<N>/0123456789abcdef.exe",
    ),
    (
        r"(?i)Content-Length:\s*-?\d{8}<N>",
        "Content-Length: 12345678<N>",
    ),
];
/// These have no text to look for.
const BROAD_PACKET_RULES: &[&str] = &[
    r"[\x80-\xff]",
    r"[^\n]{400}",
    r"(?:%[0-9a-fA-F]{2}){6}",
    r"\d{1,3}\.\d{1,3}\.\d{1,3}\.\d{1,3}",
    r"[A-Za-z0-9+/]{60}={0,2}",
    r"(?m)^\w+\s+\S{100}",
    r"(?s)[\x00-\x08].{12}[\x10-\x1f]{3}",
    r"=[a-f0-9]{32}&",
    r"\x00.{2}\x00.{2}\x00",
    r"(?i)[a-z]\d[a-z]\d[a-z]\d[a-z]\d",
];

/// The patterns, and a text in which some of them match.
pub struct Set {
    pub name: &'static str,
    pub patterns: Vec<String>,
    pub text: String,
}

pub fn all() -> [Set; 7] {
    let random = &mut Random(1);
    let (devices, models) = rules(DEVICES, 6000, random);
    let agents = lines(random, &models, |random, model| {
        let android = 8 + random.below(7);
        let chrome = 90 + random.below(40);
        format!(
            "Mozilla/5.0 (Linux; Android {android}; {model} Build/QP1A.{}) AppleWebKit/537.36 \
             (KHTML, like Gecko) Chrome/{chrome}.0.{}.0 Mobile Safari/537.36",
            190_000 + random.below(9000),
            random.below(6000),
        )
    });
    let (secrets, leaks) = rules(SECRETS, 800, random);
    let log = generate(Kind::Mixed, TEXT_SIZE, 1);
    let mut log = log.lines().cycle();
    let leaky_log = lines(random, &leaks, |random, leak| {
        if random.below(100) == 0 {
            leak
        } else {
            log.next().unwrap_or_default()
        }
        .to_owned()
    });
    let (banners, greetings) = rules(BANNERS, 3000, random);
    let greetings = lines(random, &greetings, |_, greeting| greeting.to_owned());
    [
        Set {
            name: "devices",
            patterns: devices,
            text: agents,
        },
        Set {
            name: "secrets",
            patterns: secrets,
            text: leaky_log,
        },
        Set {
            name: "banners",
            patterns: banners,
            text: greetings,
        },
        packets(random),
        tags(random),
        sites(random),
        names(random),
    ]
}

/// Rules of an intrusion detector, and web traffic with some binary bodies.
fn packets(random: &mut Random) -> Set {
    let (mut patterns, attacks) = rules(PACKETS, 1500, random);
    patterns.extend(BROAD_PACKET_RULES.iter().map(|&rule| rule.to_owned()));
    let words: Vec<_> = (0..500).map(|_| word(random)).collect();
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let text = lines(random, &attacks, |random, attack| {
        let [host, folder, page] = [(); 3].map(|()| random.favour(&words));
        let attack = if random.below(20) == 0 { attack } else { "" };
        let body: String = match random.below(4) {
            0 => (0..200)
                .map(|_| char::from(random.below(256) as u8))
                .collect(),
            1 => (0..20)
                .map(|_| format!("<p class=\"{page}\">{}</p>", random.favour(&words)))
                .collect(),
            _ => format!("{page}={}&{folder}={host}", random.below(100_000)),
        };
        format!(
            "GET /{folder}/{page}.php?id={} HTTP/1.1\r\nHost: www.{host}.example\r\n\
             User-Agent: Mozilla/5.0 (X11; Linux x86_64)\r\nAccept: text/html, */*\r\n\
             Cookie: session={:x}\r\nContent-Length: {}\r\n{attack}\r\n{body}",
            random.below(10_000),
            random.below(1 << 60),
            body.len(),
        )
    });
    Set {
        name: "packets",
        patterns,
        text,
    }
}

/// Rules that correct the tags of words by their neighbours, and sentences of `word/TAG`.
fn tags(random: &mut Random) -> Set {
    const TAGS: &[&str] = &[
        "NN", "IN", "DT", "JJ", "NNS", "NNP", "RB", "VB", "VBD", "CC", "TO", "VBN", "VBZ", "PRP",
        "VBG", "CD", "MD", "VBP", "WDT", "JJR", "RP", "WP",
    ];

    let words: Vec<_> = (0..2000).map(|_| word(random)).collect();
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let token = |random: &mut Random| match random.below(8) {
        0 => format!("{}/[^ ]+ ", random.favour(&words)),
        1 => "[^/]+/[^ ]+ ".to_owned(),
        _ => format!("[^/]+/{} ", random.favour(TAGS)),
    };
    let rule = |_| {
        let first = format!(" [^/]+/{} ", random.favour(TAGS));
        (0..1 + random.below(3)).fold(first, |rule, _| rule + &token(random))
    };
    let patterns = (0..800).map(rule).collect();
    let text = lines(random, &[String::new()], |random, _| {
        (0..8 + random.below(30))
            .map(|_| format!(" {}/{}", random.favour(&words), random.favour(TAGS)))
            .collect()
    });
    Set {
        name: "tags",
        patterns,
        text,
    }
}

/// Sites in proteins, which are rows of classes with short gaps, and random proteins.
fn sites(random: &mut Random) -> Set {
    let acid = |random: &mut Random| char::from(b"ACDEFGHIKLMNPQRSTVWY"[random.below(20)]);
    let element = |random: &mut Random| match random.below(12) {
        0..3 => acid(random).to_string(),
        3 => format!(".{{{}}}", 1 + random.below(6)),
        4 => format!(".{{{},{}}}", random.below(4), 4 + random.below(20)),
        5 => format!("[^{}{}]", acid(random), acid(random)),
        6 => ".".to_owned(),
        _ => {
            let members: String = (0..2 + random.below(5)).map(|_| acid(random)).collect();
            format!("[{members}]")
        }
    };
    let rule = |_| {
        let first = acid(random).to_string();
        (0..4 + random.below(14)).fold(first, |rule, _| rule + &element(random))
    };
    let patterns = (0..700).map(rule).collect();
    let text = lines(random, &[String::new()], |random, _| {
        (0..100 + random.below(600)).map(|_| acid(random)).collect()
    });
    Set {
        name: "sites",
        patterns,
        text,
    }
}

/// Plain names, and short lines of which a few have one.
fn names(random: &mut Random) -> Set {
    let name = |random: &mut Random| format!("{} {}", word(random), model(random));
    let patterns: Vec<_> = (0..3000).map(|_| name(random)).collect();
    let text = lines(random, &patterns, |random, known| {
        let other = name(random);
        let name = if random.below(10) == 0 { known } else { &other };
        format!(
            "port {} reports {name}, revision {}",
            random.below(48),
            word(random)
        )
    });
    Set {
        name: "names",
        patterns,
        text,
    }
}

/// `count` patterns, and a match of each.
fn rules(forms: Forms, count: usize, random: &mut Random) -> (Vec<String>, Vec<String>) {
    let one = |_| {
        let (pattern, sample) = random.favour(forms);
        let number = random.below(100).to_string();
        let values = [
            ("<W>", word(random)),
            ("<V>", word(random)),
            ("<M>", model(random)),
            ("<N>", number),
        ];
        let fill = |form: &str| {
            values.iter().fold(form.to_owned(), |form, (key, value)| {
                form.replace(key, value)
            })
        };
        (fill(pattern), fill(sample))
    };
    (0..count).map(one).unzip()
}

pub fn lines(
    random: &mut Random,
    samples: &[String],
    mut line: impl FnMut(&mut Random, &str) -> String,
) -> String {
    let (samples, mut text): (Vec<_>, _) =
        (samples.iter().map(String::as_str).collect(), String::new());
    while text.len() < TEXT_SIZE {
        let sample = random.favour(&samples);
        text += &line(random, sample);
        text.push('\n');
    }
    text
}

/// Three to eight letters that can be pronounced.
pub fn word(random: &mut Random) -> String {
    let letter = |place: usize, random: &mut Random| {
        char::from(random.favour(if place.is_multiple_of(2) {
            b"tnsrldcmpbgkvhfwzx"
        } else {
            b"eaoiu"
        }))
    };
    (0..3 + random.below(6))
        .map(|place| letter(place, random))
        .collect()
}

/// Such as `K7`, `RM-412` or `XT2041`.
fn model(random: &mut Random) -> String {
    let letters: String = (0..1 + random.below(3))
        .map(|_| char::from(b'A' + random.below(26) as u8))
        .collect();
    let bound = [100, 1000, 1000, 10_000][random.below(4)];
    format!(
        "{letters}{}{}",
        random.favour(&["", "", "-"]),
        random.below(bound)
    )
}
