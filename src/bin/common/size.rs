//! Sizes in bytes, as options take and messages give them.

const UNITS: [(char, u32); 4] = [('T', 40), ('G', 30), ('M', 20), ('K', 10)];

/// Parses `4096`, `64K`, `1M` or `2G`.
pub(crate) fn parse_offset(text: &str) -> Result<u64, String> {
    let unit = UNITS.iter().find_map(|&(unit, shift)| {
        Some((text.strip_suffix([unit, unit.to_ascii_lowercase()])?, shift))
    });
    let (digits, shift) = unit.unwrap_or((text, 0));
    let number: u64 = digits
        .parse()
        .map_err(|_| "expected a size such as 4096, 64K, 1M or 2G")?;
    number
        .checked_mul(1 << shift)
        .ok_or_else(|| "the size is too large".to_owned())
}

/// As [`parse_offset`], for something that has to fit in memory and cannot be empty.
pub(crate) fn parse(text: &str) -> Result<usize, String> {
    match parse_offset(text)? {
        0 => Err("the size must be at least 1".to_owned()),
        bytes => usize::try_from(bytes).map_err(|_| "the size is too large".to_owned()),
    }
}

/// `bytes` in the largest unit that it reaches, such as `1.5 MiB`.
pub(crate) fn show(bytes: u64) -> String {
    let Some((unit, shift)) = UNITS.iter().find(|(_, shift)| bytes >> shift > 0) else {
        return format!("{bytes} B");
    };
    format!("{:.1} {unit}iB", bytes as f64 / (1u64 << shift) as f64).replace(".0", "")
}
