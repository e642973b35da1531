//! What a service may be called.

const MAX_NAME_LEN: usize = 127;
/// Android has no limit for these.
const MAX_HIDL_NAME_LEN: usize = 255;

/// Says why `name` cannot be a service's, from Android 11 on.
pub fn check_name(name: &str) -> Result<(), String> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "_-./".contains(c);
    check(name, MAX_NAME_LEN, is_allowed, "A-Z a-z 0-9 _ - . /")
}

/// The C servicemanager has no alphabet, and some names of its time have `@` and `:`.
pub fn check_legacy_name(name: &str) -> Result<(), String> {
    check(name, MAX_NAME_LEN, |c| c.is_ascii_graphic(), "printable ASCII")
}

/// For an interface and an instance together, such as `android.hardware.nfc@1.0::INfc/default`.
pub fn check_hidl_name(name: &str) -> Result<(), String> {
    check(name, MAX_HIDL_NAME_LEN, |c| c.is_ascii_graphic(), "printable ASCII")
}

fn check(
    name: &str,
    max: usize,
    is_allowed: fn(char) -> bool,
    alphabet: &str,
) -> Result<(), String> {
    if !(1..=max).contains(&name.len()) {
        return Err(format!("a service name has 1 to {max} bytes, not {}", name.len()));
    }
    match name.chars().find(|&c| !is_allowed(c)) {
        Some(bad) => Err(format!("{name:?} has {bad:?}; a service name has only {alphabet}")),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_has_androids_length_and_alphabet() {
        assert_eq!(check_name("android.hardware.light.ILights/default_0-a"), Ok(()));
        assert_eq!(check_name(&"x".repeat(127)), Ok(()));
        assert!(check_name(&"x".repeat(128)).unwrap_err().contains("not 128"));
        assert!(check_name("").unwrap_err().contains("not 0"));
        assert!(check_name("a\u{1b}b").unwrap_err().contains(r"'\u{1b}'"));
    }
}
