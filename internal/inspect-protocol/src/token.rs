//! The little that the driver's tools must know about Parcels: the names at their start.

use softbinder_abi::android::SERVICE_MANAGER;

/// The longest name of a service or an interface that is taken for one.
const MAX_NAME_LEN: usize = 255;
/// The bit that libbinder sets in a token's first word: up to Android 9, and from Android 10 on.
const PENALTY_GATHER: u32 = 1 << 22 | 1 << 31;

/// The interface that a call's data names, and where the arguments start.
pub fn interface_token(data: &[u8]) -> Option<(String, usize)> {
    marked_token(data).or_else(|| unmarked_token(data)).or_else(|| hidl_token(data))
}

/// Whether a call's data starts with a token of Android 9 or 10, whose binders have no stability.
pub fn has_legacy_token(data: &[u8]) -> bool {
    marked_token(data).is_none() && unmarked_token(data).is_some()
}

/// From Android 11 on: a strict-mode policy, a work source, a mark such as `SYST`, and the name.
fn marked_token(data: &[u8]) -> Option<(String, usize)> {
    let mark = data.get(8..12)?;
    mark.iter().all(u8::is_ascii_graphic).then(|| name_at(data, 12))?
}

/// Android 10 has no mark, and Android 9 no work source either. A number and a string could also
/// be plain arguments, so both must look their part, unless the name is the servicemanager's.
fn unmarked_token(data: &[u8]) -> Option<(String, usize)> {
    let policy = u32::from_le_bytes(*data.first_chunk()?);
    let is_descriptor = |(name, _): &(String, usize)| {
        let is_dotted = name.contains(['.', '@']) && name.bytes().all(|it| it.is_ascii_graphic());
        name == SERVICE_MANAGER || is_dotted && policy & PENALTY_GATHER != 0
    };
    [8, 4].into_iter().filter_map(|offset| name_at(data, offset)).find(is_descriptor)
}

/// A C string such as `android.hidl.base@1.0::IBase`.
fn hidl_token(data: &[u8]) -> Option<(String, usize)> {
    let len = data.iter().take(MAX_NAME_LEN + 1).position(|byte| !byte.is_ascii_graphic())?;
    let name = str::from_utf8(&data[..len]).ok()?;
    (data[len] == 0 && name.contains('@') && name.contains("::"))
        .then(|| (name.to_owned(), (len + 1).next_multiple_of(4)))
}

/// The UTF-16 string at `offset`, if it could be a name, and where it ends.
pub fn name_at(data: &[u8], offset: usize) -> Option<(String, usize)> {
    let (len, rest) = data.get(offset..)?.split_first_chunk::<4>()?;
    let len = u32::from_le_bytes(*len) as usize;
    if !(1..=MAX_NAME_LEN).contains(&len) {
        return None;
    }
    let (units, _) = rest.get(..2 * len)?.as_chunks::<2>();
    let name = char::decode_utf16(units.iter().copied().map(u16::from_le_bytes));
    let end = offset + 4 + (2 * len + 2).next_multiple_of(4);
    Some((name.collect::<Result<_, _>>().ok()?, end))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn aidl_and_hidl_tokens_are_read_and_other_data_is_not() {
        let aidl = b"\0\0\0\x80\xff\xff\xff\xffTSYS\x02\0\0\0I\0A\0\0\0\0\0rest";
        assert_eq!(interface_token(aidl), Some(("IA".into(), 24)));
        assert_eq!(interface_token(&aidl[..19]), None);
        assert_eq!(interface_token(b"a@1.0::IB\0\0\0rest"), Some(("a@1.0::IB".into(), 12)));
        assert_eq!(interface_token(b"just some bytes\0"), None);
    }

    #[test]
    fn a_token_may_have_any_mark_or_none() {
        let after = |prefix: &[u8]| interface_token(&[prefix, b"\x03\0\0\0a\0.\0I\0\0\0"].concat());
        for mark in [b"TSYS", b"RDNV", b"OCER", b"NKNU", b"1meo"] {
            let prefix = [b"\0\0\0\x80\xff\xff\xff\xff", &mark[..]].concat();
            assert_eq!(after(&prefix), Some(("a.I".into(), 24)));
        }
        assert_eq!(after(b"\0\0\0\x80\xff\xff\xff\xff"), Some(("a.I".into(), 20)));
        assert_eq!(after(b"\0\0\x40\0"), Some(("a.I".into(), 16)));
        assert_eq!(after(b"\x07\0\0\0"), None);
    }
}
