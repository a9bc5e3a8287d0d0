//! A database as bytes: a header, and the expressions as they were given.
//!
//! Nothing in it depends on the processor or on how we compile, and it has no pointer.
//! `docs/saved-format.md` has the layout.

use super::Streaming;
use super::expression::{Distance, Expression, Flags};

const MAGIC: [u8; 4] = [0xdb; 4];
const HYPERSCAN_VERSION: [u8; 4] = [0, 9, 4, 5];
const MARKER: [u8; 8] = *b"flatdfa\0";
const FORMAT: u32 = 1;
const FINGERPRINT_AT: usize = 32;
/// Beside Hyperscan's flags: the text has no operators.
const LITERAL: u32 = 1 << 31;

/// Which functions scan with a database.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScanMode {
    /// One piece of text.
    Block = 1,
    /// Writes to streams.
    Stream = 2,
    /// Several pieces that are one text.
    Vectored = 4,
}

impl ScanMode {
    /// The mode that has this number.
    #[inline]
    pub fn from_bits(bits: u32) -> Option<Self> {
        let all = [Self::Block, Self::Stream, Self::Vectored];
        all.into_iter().find(|&mode| mode as u32 == bits)
    }

    /// What a set has to be built for.
    pub fn streaming(self) -> Streaming {
        match self {
            Self::Stream => Streaming::Yes,
            Self::Block | Self::Vectored => Streaming::No,
        }
    }
}

/// Why bytes are no database.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DatabaseError {
    /// They are cut short, changed, or something else altogether.
    Damaged,
    /// They are Hyperscan's own, or of a later format.
    OtherVersion,
}

/// Identifies the content of a database.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fingerprint(pub(super) u128);

impl Fingerprint {
    pub(crate) fn of(database: &[u8]) -> Self {
        const BASIS: u128 = 0x6c62_272e_07bb_0142_62b8_2175_6295_c58d;
        const PRIME: u128 = 1 << 88 | 0x13b;

        let bytes = database[..FINGERPRINT_AT]
            .iter()
            .chain(&database[DatabaseHeader::LEN..]);
        Self(bytes.fold(BASIS, |hash, &byte| {
            (hash ^ u128::from(byte)).wrapping_mul(PRIME)
        }))
    }
}

/// The front of a database.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DatabaseHeader {
    /// What it was compiled for.
    pub mode: ScanMode,
    /// The bytes of the whole database.
    pub len: usize,
    /// As it is stated, and not yet checked.
    pub fingerprint: Fingerprint,
}

/// The bytes that are yet to be read.
struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    #[inline]
    fn array<const N: usize>(&mut self) -> Result<[u8; N], DatabaseError> {
        let (field, rest) = self.0.split_first_chunk().ok_or(DatabaseError::Damaged)?;
        self.0 = rest;
        Ok(*field)
    }

    #[inline]
    fn u32(&mut self) -> Result<u32, DatabaseError> {
        self.array().map(u32::from_le_bytes)
    }

    #[inline]
    fn u64(&mut self) -> Result<u64, DatabaseError> {
        self.array().map(u64::from_le_bytes)
    }

    #[inline]
    fn len(&mut self) -> Result<usize, DatabaseError> {
        let len = isize::try_from(self.u64()?).map_err(|_| DatabaseError::Damaged)?;
        Ok(len.unsigned_abs())
    }

    fn expression(&mut self) -> Result<Expression, DatabaseError> {
        let id = self.u32()?;
        let flags = self.u32()?;
        let distance = match [self.u32()?, self.u32()?] {
            [0, 0] => Distance::Exact,
            [1, errors] => Distance::Hamming(errors),
            [2, errors] => Distance::Edit(errors),
            _ => return Err(DatabaseError::Damaged),
        };
        let min_offset = self.u64()?;
        let max_offset = Some(self.u64()?).filter(|&offset| offset != u64::MAX);
        let min_length = self.u64()?;
        let len = self.len()?;
        Ok(Expression {
            text: self
                .0
                .split_off(..len)
                .ok_or(DatabaseError::Damaged)?
                .to_vec(),
            is_literal: flags & LITERAL != 0,
            id,
            flags: Flags::from_bits(flags & !LITERAL).ok_or(DatabaseError::Damaged)?,
            min_offset,
            max_offset,
            min_length,
            distance,
        })
    }
}

impl DatabaseHeader {
    /// The bytes of a header.
    pub const LEN: usize = 48;

    /// Reads the front of `bytes`.
    #[inline]
    pub fn read(bytes: &[u8]) -> Result<Self, DatabaseError> {
        let mut fields = Fields(bytes);
        if fields.array()? != MAGIC {
            return Err(DatabaseError::Damaged);
        }
        if fields.array()? != HYPERSCAN_VERSION
            || fields.array()? != MARKER
            || fields.u32()? != FORMAT
        {
            return Err(DatabaseError::OtherVersion);
        }
        let header = Self {
            mode: ScanMode::from_bits(fields.u32()?).ok_or(DatabaseError::Damaged)?,
            len: fields.len()?,
            fingerprint: Fingerprint(u128::from_le_bytes(fields.array()?)),
        };
        if header.len < Self::LEN {
            return Err(DatabaseError::Damaged);
        }
        Ok(header)
    }

    /// The header of `database`, if all of that is there and unchanged.
    pub fn verified(database: &[u8]) -> Result<Self, DatabaseError> {
        let header = Self::read(database)?;
        if header.len != database.len() || header.fingerprint != Fingerprint::of(database) {
            return Err(DatabaseError::Damaged);
        }
        Ok(header)
    }
}

/// The database of `expressions`.
pub fn save_database(expressions: &[Expression], mode: ScanMode) -> Vec<u8> {
    let mut bytes = [&MAGIC[..], &HYPERSCAN_VERSION, &MARKER].concat();
    bytes.extend([FORMAT, mode as u32].map(u32::to_le_bytes).as_flattened());
    bytes.resize(DatabaseHeader::LEN, 0);
    for own in expressions {
        let flags = own.flags.bits() | if own.is_literal { LITERAL } else { 0 };
        let [kind, errors] = match own.distance {
            Distance::Exact => [0, 0],
            Distance::Hamming(errors) => [1, errors],
            Distance::Edit(errors) => [2, errors],
        };
        let max_offset = own.max_offset.unwrap_or(u64::MAX);
        let wide = [
            own.min_offset,
            max_offset,
            own.min_length,
            own.text.len() as u64,
        ];
        bytes.extend(
            [own.id, flags, kind, errors]
                .map(u32::to_le_bytes)
                .as_flattened(),
        );
        bytes.extend(wide.map(u64::to_le_bytes).as_flattened());
        bytes.extend(&own.text);
    }
    seal(&mut bytes);
    bytes
}

/// Writes the length and the fingerprint into a `database` that has at least a header.
pub(crate) fn seal(database: &mut [u8]) {
    let len = (database.len() as u64).to_le_bytes();
    database[FINGERPRINT_AT - len.len()..FINGERPRINT_AT].copy_from_slice(&len);
    let fingerprint = Fingerprint::of(database).0.to_le_bytes();
    database[FINGERPRINT_AT..DatabaseHeader::LEN].copy_from_slice(&fingerprint);
}

/// The expressions of `database`.
pub fn load_database(database: &[u8]) -> Result<Vec<Expression>, DatabaseError> {
    DatabaseHeader::verified(database)?;
    let mut fields = Fields(&database[DatabaseHeader::LEN..]);
    let mut expressions = Vec::new();
    while !fields.0.is_empty() {
        expressions.push(fields.expression()?);
    }
    Ok(expressions)
}
