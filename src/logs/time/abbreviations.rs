//! The abbreviations of zones, such as `CEST`, and what they stand for.

/// Each abbreviation with its offsets in minutes ahead of UTC, the most common first. Sorted by
/// name.
#[rustfmt::skip]
const ABBREVIATIONS: &[(&str, &[i32])] = &[
    ("ACDT", &[630]), ("ACST", &[570]), ("ADT", &[-180]), ("AEDT", &[660]), ("AEST", &[600]),
    ("AKDT", &[-480]), ("AKST", &[-540]), ("AMT", &[-240, 240]), ("ART", &[-180]), ("AST", &[-240, 180]),
    ("AWST", &[480]), ("BDT", &[360]), ("BJT", &[480]), ("BRST", &[-120]), ("BRT", &[-180]),
    ("BST", &[60, 360]), ("CAT", &[120]), ("CDT", &[-300, -240]), ("CEDT", &[120]), ("CEST", &[120]),
    ("CET", &[60]), ("CLST", &[-180]), ("CLT", &[-240]), ("COT", &[-300]), ("CST", &[-360, 480, -300]),
    ("EAT", &[180]), ("EDT", &[-240]), ("EEDT", &[180]), ("EEST", &[180]), ("EET", &[120]),
    ("EST", &[-300]), ("GMT", &[0]), ("GST", &[240, -120]), ("HDT", &[-540]), ("HKT", &[480]),
    ("HST", &[-600]), ("ICT", &[420]), ("IDT", &[180]), ("IRDT", &[270]), ("IRST", &[210]),
    ("IST", &[330, 60, 120]), ("JST", &[540]), ("KST", &[540]), ("MDT", &[-360]), ("MEST", &[120]),
    ("MESZ", &[120]), ("MET", &[60]), ("MEZ", &[60]), ("MSD", &[240]), ("MSK", &[180]),
    ("MST", &[-420]), ("MYT", &[480]), ("NDT", &[-150]), ("NPT", &[345]), ("NST", &[-210]),
    ("NZDT", &[780]), ("NZST", &[720]), ("PDT", &[-420]), ("PET", &[-300]), ("PHT", &[480]),
    ("PKT", &[300]), ("PST", &[-480, 480]), ("SAST", &[120]), ("SGT", &[480]), ("SST", &[-660, 480]),
    ("TRT", &[180]), ("UT", &[0]), ("UTC", &[0]), ("UYT", &[-180]), ("VET", &[-240]),
    ("WAT", &[60]), ("WEST", &[60]), ("WET", &[0]), ("WIB", &[420]), ("WIT", &[540]),
    ("WITA", &[480]), ("Z", &[0]),
];

/// Abbreviations of zones that are also words, or other abbreviations that logs have.
const ALSO_WORDS: &str = "AMT ART AST CAT EAT GST MET PET PKT SST UT VET WAT WEST WET WIT";

/// Words that end in T as most abbreviations of zones do, and that messages start with.
const WORDS: &str = "ABORT ABOUT ACCT ACT AGENT ALERT ALT APT ASSET AUDIT BEAT BIT BOOT BOT BUILT BUT CART CAST CERT CHART \
                     CHAT CLNT COST COUNT CRIT CRT CRYPT DEPT DEST DICT DIST DNAT DRAFT DRIFT DST EAST EDIT EJECT ELECT EMIT \
                     EVENT EVICT EVT EXIT EXT FAST FAT FAULT FIRST FMT FRONT GET GIT GOT GRANT GUEST HALT HEART HINT HIST \
                     HIT HOST HOT INET INIT INPUT INST INT IOT JIT JUST JWT LAST LEFT LET LIGHT LIMIT LINT LIST LOST MGMT \
                     MGT MOUNT MQTT MUST NAT NET NEXT NFT NIGHT NOT OPT OUT PART PLOT POINT PORT POST PRINT PUT QUIT RAFT \
                     RCPT RESET REST RET RIGHT ROOT RPT RST RTT SEAT SENT SET SHIFT SHORT SHUT SLOT SMART SNAT SOFT SORT \
                     SPLIT SPOT START STAT STMT TEST TEXT THAT TRUST TXT UNIT USDT VAULT VISIT WAIT WANT WHAT XMIT";

fn is_among(words: &str, word: &[u8]) -> bool {
    words.split(' ').any(|known| known.as_bytes() == word)
}

/// The seconds ahead of UTC that `name` stands for somewhere, the most common first.
pub(super) fn meanings(name: &[u8]) -> impl ExactSizeIterator<Item = i32> + Clone + use<> {
    let found = ABBREVIATIONS.binary_search_by(|(known, _)| known.as_bytes().cmp(name));
    found
        .map_or(&[][..], |index| ABBREVIATIONS[index].1)
        .iter()
        .map(|minutes| minutes * 60)
}

/// Whether `word`, which is in capitals, can only be a zone. `Some(false)` if it may also be an
/// ordinary word, and `None` if it does not look like a zone at all.
#[inline]
pub(super) fn is_surely_zone(word: &[u8]) -> Option<bool> {
    // This rules out the names of levels, which is what mostly follows a stamp.
    matches!(
        word,
        [.., b'T' | b'Z'] | b"UTC" | b"MSK" | b"MSD" | b"WIB" | b"WITA"
    )
    .then(|| look_up(word))?
}

/// Whether `word`, in capitals, is the abbreviation of a zone and no ordinary word.
pub(super) fn is_zone_in_any_case(word: &[u8]) -> bool {
    let mut capitals = [0; 4];
    let Some(capitals) = capitals.get_mut(..word.len()).filter(|_| word.len() >= 3) else {
        return false;
    };
    capitals.copy_from_slice(word);
    capitals.make_ascii_uppercase();
    meanings(capitals).len() > 0 && !is_among(ALSO_WORDS, capitals)
}

#[inline(never)]
fn look_up(word: &[u8]) -> Option<bool> {
    if meanings(word).len() > 0 {
        return Some(!is_among(ALSO_WORDS, word));
    }
    let may_be_unknown_zone = matches!(word, b"ET" | b"CT" | b"MT" | b"PT")
        || (3..=5).contains(&word.len()) && word.ends_with(b"T") && !is_among(WORDS, word);
    may_be_unknown_zone.then_some(false)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_abbreviation_is_found() {
        for (name, minutes) in ABBREVIATIONS {
            assert_eq!(meanings(name.as_bytes()).len(), minutes.len(), "{name}");
            assert!(is_surely_zone(name.as_bytes()).is_some(), "{name}");
        }
    }
}
