//! The little that the driver's tools must know about Parcels: the names at their start.

/// The longest name of a service or an interface that is taken for one.
const MAX_NAME_LEN: usize = 255;

/// The interface that a call's data names, and where the arguments start.
pub fn interface_token(data: &[u8]) -> Option<(String, usize)> {
    // An AIDL token is a strict-mode policy, a work source, a partition's mark and the name.
    if let Some(b"TSYS" | b"RDNV" | b"OCER" | b"NKNU") = data.get(8..12) {
        return name_at(data, 12);
    }
    // A HIDL token is a C string such as `android.hidl.base@1.0::IBase`.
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
}
