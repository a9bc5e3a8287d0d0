//! Patterns as people write them: a piece of a line of the text, made more general, within an idiom.

use crate::generator::Random;

/// A run of letters, of digits or of white space, or any other character.
fn tokens(text: &str) -> Vec<&str> {
    let tokens = flatdfa::regex!(r"\p{L}+|[0-9]+|\s+|.").find_iter(text);
    tokens.map(|token| token.as_str()).collect()
}

pub struct Writer<'t> {
    pub random: Random,
    /// The text that the patterns are taken from.
    tokens: Vec<&'t str>,
}

impl<'t> Writer<'t> {
    pub fn new(text: &'t str) -> Self {
        Self {
            random: Random(0),
            tokens: tokens(text),
        }
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.random.below(items.len())]
    }

    /// A word of the text. One in four is changed so that it does not occur.
    fn word(&mut self) -> String {
        loop {
            let token = self.tokens[self.random.below(self.tokens.len())];
            if token.chars().count() > 2 && token.starts_with(char::is_alphanumeric) {
                return token.to_owned() + self.pick(&["", "", "", "q"]);
            }
        }
    }

    fn list(&mut self, len: usize) -> String {
        let words: Vec<_> = (0..len).map(|_| self.word()).collect();
        format!("(?:{})", words.join("|"))
    }

    /// Something that matches `token`.
    fn generalized(&mut self, token: &str) -> String {
        let len = token.chars().count();
        let literal = regex::escape(token);
        let choices = match token.chars().next() {
            Some('0'..='9') => vec![
                literal,
                r"\d+".to_owned(),
                "[0-9]+".to_owned(),
                format!(r"\d{{{len}}}"),
                format!(r"\d{{1,{}}}", len + 2),
                "[0-9a-f]+".to_owned(),
            ],
            Some(first) if first.is_alphabetic() => vec![
                literal.clone(),
                literal.clone(),
                format!("(?:{literal}|{})", self.word()),
                r"\w+".to_owned(),
                r"\S+".to_owned(),
                format!(r"\w{{{len},}}"),
                if token.is_ascii() {
                    "[A-Za-z]+"
                } else {
                    r"\w+"
                }
                .to_owned(),
                r"[\w.-]+".to_owned(),
            ],
            Some(first) if first.is_whitespace() => [" ", " ", r"\s+", r"\s*", " +", r"\s"]
                .map(str::to_owned)
                .into(),
            _ => vec![literal.clone(), literal.clone(), literal, r"\W".to_owned()],
        };
        choices[self.random.below(choices.len())].clone()
    }

    /// A few tokens in a row, of which some become gaps, groups or optional.
    fn phrase(&mut self, most: usize) -> String {
        let len = 1 + self.random.below(most);
        let mut place = self.random.below(self.tokens.len() - 8 * most);
        let mut phrase = String::new();
        for number in 0..len {
            let mut piece = self.generalized(self.tokens[place]);
            place += 1;
            let is_inside = number > 0 && number + 1 < len;
            match self.random.below(16) {
                0 | 1 if is_inside => {
                    piece = self
                        .pick(&[".*", ".*?", ".+", ".{0,40}", ".{1,200}?", "[^,\n]*"])
                        .to_owned();
                    place += self.random.below(6);
                }
                2 if is_inside => piece = format!("(?:{piece})?"),
                _ => {}
            }
            if self.random.below(4) == 0 {
                piece = format!("({piece})");
            }
            phrase += &piece;
        }
        phrase
    }

    pub fn pattern(&mut self) -> String {
        let long = self.phrase(10);
        let short = self.phrase(3);
        let word = self.word();
        let other = self.word();
        let width = self.pick(&[10, 30, 80, 200]);
        let list_len = self.pick(&[3, 3, 10, 40, 300]);
        let list = self.list(list_len);
        let idiom = match self.random.below(36) {
            0 => format!(r"\b{long}\b"),
            1 => format!("^.*{long}.*$"),
            2 => format!("^{long}"),
            3 => format!("{long}$"),
            4 => format!(".{{0,{width}}}{word}.{{0,{width}}}"),
            5 => format!("{word}.*{other}|{other}.*{word}"),
            6 => format!(r"(?:\S+\s+){{0,3}}{word}(?:\s+\S+){{0,3}}"),
            7 => list,
            8 => format!(r"\b{list}\b"),
            9 => format!("{list}{short}"),
            10 => format!(r"\w*{word}\w*"),
            11 => format!("^(.*?){word}(.*)$"),
            12 => format!("{long}|{short}"),
            13 => format!("^(?:(?!{word}).)*$"),
            14 => format!("{word}(?:(?!{other}).)*"),
            15 => format!(r"{word}\W+\K{short}"),
            16 => format!("(?<={word}.){short}"),
            17 => format!("{short}(?=.{word})"),
            18 => format!("^(?=.*{word})(?=.*{other}).*"),
            19 => format!("^(?!.*{word}).*{other}"),
            20 => format!(r"(?<![\w.]){list}(?![\w.])"),
            21 => format!("{word}(?!.*{word})"),
            22 => format!(r#""[^"\n]*"(*SKIP)(*FAIL)|{word}"#),
            23 => format!(r"^(?:\S+ ){{{}}}(\S+)", 2 + self.random.below(8)),
            _ => long,
        };
        format!("(?m{}){idiom}", self.pick(&["", "", "", "i"]))
    }
}
