//! The names of months and weekdays.

use crate::logs::to_text;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

/// The twelve months in other languages. Where dates have another case of the word, or an
/// abbreviation is not the front of the name, a language has a second row.
const OTHER_MONTHS: [&str; 22] = [
    "januar februar märz april mai juni juli august september oktober november dezember",
    "jänner feber mrz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januari februari mrt april mei juni juli agustus september oktober november desember",
    "januari februari marts april maj juni juli augusti september oktober november december",
    "tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesäkuuta heinäkuuta elokuuta syyskuuta \
     lokakuuta marraskuuta joulukuuta",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada grudnia",
    "ledna února března dubna května června července srpna září října listopadu prosince",
    "leden únor březen duben květen čen čec srpen září říjen listopad prosinec",
    "január február március április május június július augusztus szeptember október november december",
    "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "січня лютого березня квітня травня червня липня серпня вересня жовтня листопада грудня",
    "ιανουαρίου φεβρουαρίου μαρτίου απριλίου μαΐου ιουνίου ιουλίου αυγούστου σεπτεμβρίου οκτωβρίου \
     νοεμβρίου δεκεμβρίου",
    "gener febrer març abril maig juny juliol agost setembre octubre novembre desembre",
    "一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月",
];

/// Croatian shares some names with Polish and Czech, but for other months: `lip` is June in
/// Croatian and July in Polish. A word is looked up here only if no other language has it.
const CROATIAN_MONTHS: [&str; 2] = [
    "siječnja veljače ožujka travnja svibnja lipnja srpnja kolovoza rujna listopada studenoga prosinca",
    "siječanj veljača ožujak travanj svibanj lipanj srpanj kolovoz rujan listopad studeni prosinac",
];

/// The fewest letters that an abbreviated name can have.
const MIN_LETTERS: usize = 3;

/// The index of the name among `names` that starts with `word`, in any case.
fn english(names: &[&str], word: &[u8]) -> Option<usize> {
    let starts = |name: &&str| {
        name.as_bytes()
            .get(..word.len())
            .is_some_and(|own| own.eq_ignore_ascii_case(word))
    };
    (word.len() >= MIN_LETTERS).then(|| names.iter().position(starts))?
}

/// The number, from 1, of the month that `word` names, short or in full. English comes first. In
/// other languages it has to be the same month in all.
pub(super) fn month(word: &[u8]) -> Option<u32> {
    if let Some(index) = english(&MONTHS, word) {
        return Some(index as u32 + 1);
    }
    month_in(&OTHER_MONTHS, word).or_else(|| month_in(&CROATIAN_MONTHS, word))
}

/// The month that `word` names in those of `languages` that have it, if they agree.
fn month_in(languages: &[&str], word: &[u8]) -> Option<u32> {
    let word = to_text(word).to_lowercase();
    let is_abbreviation = word.chars().count() >= MIN_LETTERS;
    let is_meant = |name: &str| name == word || is_abbreviation && name.starts_with(&word);
    let mut indexes = languages
        .iter()
        .filter_map(|names| names.split(' ').position(is_meant));
    let first = indexes.next()?;
    indexes
        .all(|index| index == first)
        .then_some(first as u32 + 1)
}

/// A word of `stamp` that names one month in Polish or Czech and another in Croatian. It is read as
/// Polish or Czech.
pub(in crate::logs::time) fn month_with_two_meanings(stamp: &[u8]) -> Option<&[u8]> {
    let has_two_meanings = |word: &&[u8]| {
        let front = word
            .first_chunk::<3>()
            .map(|front| front.map(|letter| letter | 0x20));
        matches!(front.as_ref(), Some(b"lip" | b"srp" | b"lis"))
            && month_in(&CROATIAN_MONTHS, word)
                .is_some_and(|croatian| month(word) != Some(croatian))
    };
    stamp
        .split(|byte| !byte.is_ascii_alphabetic())
        .find(has_two_meanings)
}

/// The number, from 0 for Monday, of the weekday that `word` names in English, short or in full.
#[inline]
pub(super) fn weekday(word: &[u8]) -> Option<u8> {
    // The first three letters rule out most words quickly.
    let front = word.first_chunk::<3>()?.map(|letter| letter | 0x20);
    if !matches!(
        &front,
        b"mon" | b"tue" | b"wed" | b"thu" | b"fri" | b"sat" | b"sun"
    ) {
        return None;
    }
    english(&WEEKDAYS, word).map(|index| index as u8)
}
