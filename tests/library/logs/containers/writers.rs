//! Writers of compressed streams, tars and zips, for the tests to read back.

use crate::logs::gzip;
use std::io::{Read, Write};

pub(super) fn all_of(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

pub(super) fn lzma(text: &[u8]) -> Vec<u8> {
    let options = liblzma::stream::LzmaOptions::new_preset(0).unwrap();
    all_of(liblzma::read::XzEncoder::new_stream(
        text,
        liblzma::stream::Stream::new_lzma_encoder(&options).unwrap(),
    ))
}

pub(super) fn lz4(text: &[u8]) -> Vec<u8> {
    let frame = lz4_flex::frame::FrameInfo::new()
        .block_size(lz4_flex::frame::BlockSize::Max64KB)
        .content_checksum(true);
    let mut encoder = lz4_flex::frame::FrameEncoder::with_frame_info(frame, Vec::new());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

pub(super) fn zlib(text: &[u8], level: u32) -> Vec<u8> {
    all_of(flate2::read::ZlibEncoder::new(
        text,
        flate2::Compression::new(level),
    ))
}

pub(super) fn raw_snappy(text: &[u8]) -> Vec<u8> {
    snap::raw::Encoder::new().compress_vec(text).unwrap()
}

/// Hadoop's framing, with so much text in each block and in each chunk of a block.
pub(super) fn hadoop(compress: Pack, text: &[u8], block_len: usize, chunk_len: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    for block in text.chunks(block_len) {
        bytes.extend((block.len() as u32).to_be_bytes());
        for chunk in block.chunks(chunk_len).map(compress) {
            bytes.extend((chunk.len() as u32).to_be_bytes());
            bytes.extend(chunk);
        }
    }
    bytes
}

pub(super) const HADOOP: [(&str, Pack); 2] = [
    ("Hadoop snappy", raw_snappy),
    ("Hadoop lz4", lz4_flex::block::compress),
];

pub(super) type Pack = fn(&[u8]) -> Vec<u8>;

pub(super) const COMPRESSORS: [(&str, Pack); 8] = [
    ("zlib", |text| zlib(text, 6)),
    ("snappy", |text| all_of(snap::read::FrameEncoder::new(text))),
    ("gzip", gzip),
    ("zstd", |text| zstd::encode_all(text, 1).unwrap()),
    ("xz", |text| all_of(liblzma::read::XzEncoder::new(text, 0))),
    ("bzip2", |text| {
        all_of(bzip2::read::BzEncoder::new(
            text,
            bzip2::Compression::fast(),
        ))
    }),
    ("lzma", lzma),
    ("lz4", lz4),
];

pub(super) fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, *bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

/// How each member of a zip is written.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Zip<'a> {
    /// Flag 8 puts the sizes in a descriptor after the data, as a streaming writer does.
    pub(super) flags: u16,
    pub(super) method: u16,
    pub(super) omits_signature: bool,
    /// The sizes in the descriptor have eight bytes.
    pub(super) is_wide: bool,
    pub(super) dos_date: u16,
    pub(super) extras: &'a [u8],
}

impl Zip<'_> {
    pub(super) fn of(self, members: &[(impl AsRef<[u8]>, &[u8])]) -> Vec<u8> {
        let mut zip = Vec::new();
        for (name, text) in members {
            let name = name.as_ref();
            let data = match self.method {
                8 => all_of(flate2::read::DeflateEncoder::new(
                    *text,
                    flate2::Compression::fast(),
                )),
                _ => text.to_vec(),
            };
            let mut sizes = crc32fast::hash(text).to_le_bytes().to_vec();
            for len in [data.len(), text.len()] {
                sizes.extend(&(len as u64).to_le_bytes()[..if self.is_wide { 8 } else { 4 }]);
            }
            let is_streamed = self.flags & 8 != 0;
            zip.extend(b"PK\x03\x04");
            zip.extend(
                [20, self.flags, self.method, 0, self.dos_date]
                    .map(u16::to_le_bytes)
                    .concat(),
            );
            zip.extend(if is_streamed { &[0; 12] } else { &sizes[..] });
            zip.extend(
                [name.len() as u16, self.extras.len() as u16]
                    .map(u16::to_le_bytes)
                    .concat(),
            );
            zip.extend([name, self.extras, &data].concat());
            if is_streamed {
                zip.extend(if self.omits_signature {
                    &b""[..]
                } else {
                    b"PK\x07\x08"
                });
                zip.extend(sizes);
            }
        }
        [&zip[..], b"PK\x05\x06", &[0; 18]].concat()
    }
}

pub(super) fn zip(flags: u16, method: u16, members: &[(&str, &[u8])]) -> Vec<u8> {
    Zip {
        flags,
        method,
        ..Zip::default()
    }
    .of(members)
}

/// Each way to write a descriptor, for stored and for deflated members.
pub(super) fn streamed_zips() -> impl Iterator<Item = Zip<'static>> {
    (0..8).map(|bits| Zip {
        flags: 8,
        method: 8 * (bits & 1),
        omits_signature: bits & 2 != 0,
        is_wide: bits & 4 != 0,
        ..Zip::default()
    })
}

/// One entry of a tar, of this type. Without data, its size is left blank.
pub(super) fn entry(kind: u8, name: &str, data: &[u8]) -> Vec<u8> {
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(tar::EntryType::new(kind));
    header.set_path(name).unwrap();
    if !data.is_empty() {
        header.set_size(data.len() as u64);
    }
    header.set_cksum();
    [
        header.as_bytes(),
        data,
        &vec![0; data.len().wrapping_neg() % 512],
    ]
    .concat()
}

/// A tar with these pax records, in an entry of this type, before the member `short`.
pub(super) fn pax(kind: u8, records: &str, text: &[u8]) -> Vec<u8> {
    [
        entry(kind, "pax", records.as_bytes()),
        tar(&[("short", text), ("b", b"b")]),
    ]
    .concat()
}
