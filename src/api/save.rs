//! The saved form of a [`Config`]. `docs/saved-format.md` describes it byte by byte.
//!
//! Every release must open what any earlier one wrote. A change to the layout therefore needs a new
//! version, a reader for the old one, and a fixture in `tests/fixtures`.

use super::LoadError;
use crate::engine::dfa::SavedTable;
use crate::engine::nfa::Preference;
use crate::meta::Config;
use crate::meta::{Engine, Matcher};
use crate::syntax::definitions::Definition;
use crate::syntax::{Dialect, Extent};

const MAGIC: &[u8; 8] = b"flatdfa\0";
/// It adds a dialect and grok's definitions. What needs neither is written as version 1.
const VERSION: u32 = 2;
const DIALECTS: [Dialect; 6] = [
    Dialect::Regex,
    Dialect::Perl,
    Dialect::Basic,
    Dialect::Extended,
    Dialect::Grok,
    Dialect::Python,
];
const ENGINES: [Engine; 4] = [Engine::Auto, Engine::Nfa, Engine::Lazy, Engine::Eager];
const PREFERENCES: [Preference; 2] = [Preference::First, Preference::Longest];
const EXTENTS: [Extent; 3] = [Extent::Anywhere, Extent::Word, Extent::Line];

/// The options that are yes or no, from the lowest bit up.
fn flags(config: &mut Config) -> [&mut bool; 11] {
    let syntax = &mut config.syntax;
    [
        &mut syntax.case_insensitive,
        &mut syntax.multi_line,
        &mut syntax.dot_matches_new_line,
        &mut syntax.crlf,
        &mut syntax.swap_greed,
        &mut syntax.ignore_whitespace,
        &mut syntax.unicode,
        &mut syntax.octal,
        &mut syntax.smart_case,
        &mut syntax.fixed_strings,
        &mut config.options.cp1252_fallback,
    ]
}

impl Config {
    /// With the finished tables of `matchers`.
    pub(crate) fn to_bytes<'a>(&self, matchers: impl IntoIterator<Item = &'a Matcher>) -> Vec<u8> {
        fn code<T: PartialEq>(all: &[T], value: T) -> u8 {
            all.iter()
                .position(|known| *known == value)
                .expect("every choice has a code") as u8
        }
        let Self {
            syntax, options, ..
        } = *self;
        let mut out = Writer(MAGIC.to_vec());
        if syntax.dialect == Dialect::Regex {
            out.number(1);
        } else {
            out.number(VERSION);
            out.0.push(code(&DIALECTS, syntax.dialect));
            // The built-in ones too, so that the file means the same whatever becomes of those.
            let definitions = if syntax.dialect == Dialect::Grok {
                self.definitions.all()
            } else {
                Vec::new()
            };
            out.list(&definitions, |out, &(name, definition)| {
                for text in [name, &definition.pattern, &definition.place] {
                    out.text(text);
                }
            });
        }
        out.number(
            flags(&mut Self {
                syntax,
                options,
                ..Self::default()
            })
            .into_iter()
            .rfold(0, |bits, flag| bits << 1 | u32::from(*flag)),
        );
        out.0.extend([
            code(&ENGINES, options.engine),
            code(&PREFERENCES, options.preference),
            code(&EXTENTS, syntax.extent),
            syntax.line_terminator,
        ]);
        out.number(syntax.nest_limit);
        out.size(syntax.size_limit);
        out.size(options.cache_size);
        out.list(&self.patterns, Writer::text);
        out.list(&self.names, Writer::text);
        out.list(
            &matchers
                .into_iter()
                .filter_map(Matcher::saved_table)
                .collect::<Vec<_>>(),
            |out, table| {
                out.number(table.fingerprint);
                out.number(table.width);
                out.numbers(&table.starts);
                out.list(&table.outputs, |out, patterns| out.numbers(patterns));
                out.numbers(&table.rows);
            },
        );
        out.number(crc32fast::hash(&out.0));
        out.0
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self, LoadError> {
        if !bytes.starts_with(MAGIC) {
            return Err(LoadError::NotAMatcher);
        }
        let (content, checksum) = bytes.split_last_chunk().ok_or(LoadError::Checksum)?;
        if crc32fast::hash(content) != u32::from_le_bytes(*checksum) {
            return Err(LoadError::Checksum);
        }
        let mut reader = Reader {
            bytes: content,
            at: MAGIC.len(),
        };
        match reader.number() {
            Some(1) => reader
                .version_1(Config::default())
                .ok_or(LoadError::Malformed(reader.at)),
            Some(VERSION) => reader.version_2().ok_or(LoadError::Malformed(reader.at)),
            Some(later) if later > VERSION => Err(LoadError::LaterVersion(later)),
            _ => Err(LoadError::Malformed(MAGIC.len())),
        }
    }
}

struct Writer(Vec<u8>);

impl Writer {
    fn number(&mut self, number: u32) {
        self.0.extend(number.to_le_bytes());
    }

    fn size(&mut self, size: usize) {
        self.0.extend((size as u64).to_le_bytes());
    }

    fn list<T>(&mut self, items: &[T], write: impl Fn(&mut Self, &T)) {
        self.size(items.len());
        items.iter().for_each(|item| write(self, item));
    }

    fn numbers(&mut self, numbers: &[u32]) {
        self.list(numbers, |out, &number| out.number(number));
    }

    fn text(&mut self, text: &impl AsRef<str>) {
        self.size(text.as_ref().len());
        self.0.extend(text.as_ref().as_bytes());
    }
}

struct Reader<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Reader<'a> {
    fn version_2(&mut self) -> Option<Config> {
        let mut config = Config::default();
        config.syntax.dialect = self.choice(&DIALECTS)?;
        for _ in 0..self.size()? {
            let name = self.text()?;
            let pattern = self.text()?;
            let place = self.text()?;
            config
                .definitions
                .insert(name, Definition { pattern, place });
        }
        self.version_1(config)
    }

    fn version_1(&mut self, mut config: Config) -> Option<Config> {
        let mut bits = self.number()?;
        for flag in flags(&mut config) {
            *flag = bits & 1 == 1;
            bits >>= 1;
        }
        (bits == 0).then_some(())?;
        config.options.engine = self.choice(&ENGINES)?;
        config.options.preference = self.choice(&PREFERENCES)?;
        config.syntax.extent = self.choice(&EXTENTS)?;
        config.syntax.line_terminator = self.take(1)?[0];
        config.syntax.nest_limit = self.number()?;
        config.syntax.size_limit = self.size()?;
        config.options.cache_size = self.size()?;
        config.patterns = self.list(Self::text)?;
        config.names = self
            .list(Self::text)
            .filter(|names| names.is_empty() || names.len() == config.patterns.len())?;
        config.tables = self.list(|reader| {
            let table = SavedTable {
                fingerprint: reader.number()?,
                width: reader.number()?,
                starts: reader.list(Self::number)?,
                outputs: reader.list(|reader| reader.list(Self::number))?,
                rows: reader.list(Self::number)?,
            };
            table.is_sound().then_some(table)
        })?;
        (self.at == self.bytes.len()).then_some(config)
    }

    fn take(&mut self, len: usize) -> Option<&'a [u8]> {
        let taken = self.bytes.get(self.at..)?.get(..len)?;
        self.at += len;
        Some(taken)
    }

    fn choice<T: Copy>(&mut self, all: &[T]) -> Option<T> {
        all.get(usize::from(self.take(1)?[0])).copied()
    }

    fn number(&mut self) -> Option<u32> {
        Some(u32::from_le_bytes(self.take(4)?.try_into().ok()?))
    }

    /// A limit from a wider machine is as good as none here, and a length that large runs off the end.
    fn size(&mut self) -> Option<usize> {
        Some(
            u64::from_le_bytes(self.take(8)?.try_into().ok()?)
                .try_into()
                .unwrap_or(usize::MAX),
        )
    }

    /// Nothing is reserved on the word of the length.
    fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.size()?).map(|_| read(self)).collect()
    }

    fn text(&mut self) -> Option<String> {
        let len = self.size()?;
        str::from_utf8(self.take(len)?).ok().map(str::to_owned)
    }
}
