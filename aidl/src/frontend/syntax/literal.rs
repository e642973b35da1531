//! The values of number, character and string tokens. Errors are hints.

use std::num::IntErrorKind;

use super::ast::Scalar;

pub fn number(token: &str, is_negated: bool) -> Result<Scalar, &'static str> {
    let text = token.replace('_', "").to_ascii_lowercase();
    let (digits, radix) = text.strip_prefix("0x").map_or((&*text, 10), |digits| (digits, 16));
    if radix == 10 && digits.contains(['.', 'e', 'f']) {
        return match digits.strip_suffix('f').unwrap_or(digits).parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(Scalar::Float(value)),
            Ok(_) => Err("it is too large for a `double`"),
            Err(_) => Err("write a floating-point number as `1.5`, `1.5f` or `1e-3`"),
        };
    }
    let (digits, suffix) = digits.split_at(digits.find(['l', 'u']).unwrap_or(digits.len()));
    if radix == 10 && digits.len() > 1 && digits.starts_with('0') {
        return Err("Java would read it as octal, and AIDL has no octal: drop the leading zero");
    }
    const TOO_LARGE: &str = "it is too large for a `long`";
    const MALFORMED: &str = "write an integer as `12`, `0x0C`, `12L`, `12u8`, `12u32` or `12u64`";
    let bits = u64::from_str_radix(digits, radix).map_err(|error| match error.kind() {
        IntErrorKind::PosOverflow => TOO_LARGE,
        _ => MALFORMED,
    })?;
    // Hex and unsigned literals are bit patterns: `0xFFFFFFFF` and `255u8` are both -1.
    let (largest_int, largest_long) = match radix {
        16 => (u32::MAX.into(), u64::MAX),
        _ => (i32::MAX as u64, i64::MAX as u64 + u64::from(is_negated)),
    };
    match suffix {
        "u8" if bits <= 0xFF => Ok(Scalar::Int((bits as i8).into())),
        "u8" => Err("a `u8` literal is at most 255"),
        "u32" if bits <= u32::MAX.into() => Ok(Scalar::Int(bits as i32)),
        "u32" => Err("a `u32` literal is at most 4294967295"),
        // Android reads a short hex literal as 32 bits even so, and peers must agree on the value.
        "u64" if radix == 16 && bits <= largest_int => Ok(Scalar::Long((bits as i32).into())),
        "u64" => Ok(Scalar::Long(bits as i64)),
        "" if bits <= largest_int => Ok(Scalar::Int(bits as i32)),
        "" | "l" if bits <= largest_long => Ok(Scalar::Long(bits as i64)),
        "" | "l" => Err(TOO_LARGE),
        _ => Err(MALFORMED),
    }
}

pub fn character(token: &str) -> Result<Scalar, &'static str> {
    match unquote(token)?[..] {
        [unit] => Ok(Scalar::Char(unit)),
        _ => Err("a `char` holds exactly one UTF-16 unit"),
    }
}

pub fn string(token: &str) -> Result<Scalar, &'static str> {
    let text = String::from_utf16(&unquote(token)?).or(Err("it has half a surrogate pair"))?;
    Ok(Scalar::String(text.into()))
}

fn unquote(token: &str) -> Result<Vec<u16>, &'static str> {
    const ESCAPES: &str = r#"the escapes are \n \r \t \b \f \0 \\ \' \" and \uXXXX"#;
    let mut units = Vec::new();
    let mut rest = &token[1..token.len() - 1];
    while let Some((plain, escape)) = rest.split_once('\\') {
        units.extend(plain.encode_utf16());
        let (unit, length) = match escape.as_bytes() {
            [b'n', ..] => (0x0A, 1),
            [b'r', ..] => (0x0D, 1),
            [b't', ..] => (0x09, 1),
            [b'b', ..] => (0x08, 1),
            [b'f', ..] => (0x0C, 1),
            // Java would read an octal number.
            [b'0', b'0'..=b'7', ..] => return Err(ESCAPES),
            [b'0', ..] => (0, 1),
            [same @ (b'\\' | b'\'' | b'"'), ..] => (u16::from(*same), 1),
            [b'u', first, ..] if first.is_ascii_hexdigit() => {
                (u16::from_str_radix(escape.get(1..5).ok_or(ESCAPES)?, 16).or(Err(ESCAPES))?, 5)
            }
            _ => return Err(ESCAPES),
        };
        units.push(unit);
        rest = &escape[length..];
    }
    units.extend(rest.encode_utf16());
    Ok(units)
}
