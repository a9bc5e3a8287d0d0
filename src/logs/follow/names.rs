//! The names that rotation gives to the copies of a log.
//!
//! Rotation *adds* to a name. `app-2.log` beside `app-1.log`, or `web-b.log` beside `web.log`, is
//! another log.

const COMPRESSED: [&str; 7] = [".gz", ".zst", ".xz", ".lzma", ".bz2", ".lz4", ".zstd"];
const BACKUP: [&str; 2] = [".old", ".bak"];
const SEPARATORS: &[u8] = b".-_";
/// Within a name, fewer digits than a year has are more likely the number of a worker.
const DATE_DIGITS: usize = 4;

/// `name` without the ending of a compressed file, if it has one.
pub(super) fn uncompressed(name: &[u8]) -> Option<&[u8]> {
    COMPRESSED
        .iter()
        .find_map(|ending| name.strip_suffix(ending.as_bytes()))
}

/// Whether rotation could give the name `copy` to what was in `original`. Neither has a folder.
pub(super) fn is_rotated(copy: &[u8], original: &[u8]) -> bool {
    let Some(copy) = uncompressed(copy) else {
        return adds_stamp(copy, original, DATE_DIGITS);
    };
    // `app.log.1` can become `app.log.2` and be compressed between two looks.
    let stamp_len = original
        .iter()
        .rev()
        .take_while(|byte| byte.is_ascii_digit() || SEPARATORS.contains(byte));
    let unstamped = &original[..original.len() - stamp_len.count()];
    copy == original || adds_stamp(copy, original, 1) || adds_stamp(copy, unstamped, 1)
}

/// Whether `name` is `original` with a number or date at its end, or elsewhere with one of at least
/// `inner_digits`.
fn adds_stamp(name: &[u8], original: &[u8], inner_digits: usize) -> bool {
    let Some(added_len) = name
        .len()
        .checked_sub(original.len())
        .filter(|&len| len > 0)
    else {
        return false;
    };
    (0..=original.len()).any(|at| {
        let added = &name[at..at + added_len];
        let is_at_end = at == original.len();
        let separator = if at == 0 {
            added[added_len - 1]
        } else {
            added[0]
        };
        let digits = added.iter().filter(|byte| byte.is_ascii_digit()).count();
        let is_stamp = SEPARATORS.contains(&separator)
            && digits >= if is_at_end { 1 } else { inner_digits }
            && added.iter().all(|byte| {
                byte.is_ascii_digit() || SEPARATORS.contains(byte) || b":TZ".contains(byte)
            });
        let is_backup = is_at_end && BACKUP.iter().any(|ending| added == ending.as_bytes());
        name.starts_with(&original[..at])
            && name.ends_with(&original[at..])
            && (is_stamp || is_backup)
    })
}

#[cfg(test)]
mod tests {
    use super::is_rotated;

    #[test]
    fn rotation_adds_a_number_or_a_date() {
        for (copy, original, expected) in [
            ("app.log.1", "app.log", true),
            ("app.log-20260102.gz", "app.log", true),
            ("app-2026-01-02T03-04-05.log", "app.log", true),
            ("2026-app.log.gz", "app.log", true),
            ("app.1.log.gz", "app.log", true),
            ("app.log.gz", "app.log", true),
            ("app.log.old", "app.log", true),
            ("app.log.2.gz", "app.log.1", true),
            ("app.log", "app.log", false),
            ("app.log", "app.log.1", false),
            ("app.log.2", "app.log.1", false),
            ("app-2.log", "app.log", false),
            ("app-2.log", "app-1.log", false),
            ("app-2.log.gz", "app-1.log", false),
            ("app-20260102.log", "app-20260101.log", false),
            ("web-b.log", "web.log", false),
            ("worker12", "worker1", false),
        ] {
            assert_eq!(
                is_rotated(copy.as_bytes(), original.as_bytes()),
                expected,
                "{copy} of {original}"
            );
        }
    }
}
