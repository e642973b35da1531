//! JSON that stays text wherever it is shown.

use serde::Serialize;
use softbinder_text::Plain;

/// `value` on one line, safe for a terminal and for a page's `<script>` element.
pub fn to_line(value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).expect("all keys are strings");
    // Compact JSON has these only inside strings, where an escape means the same.
    let is_unsafe = |c| c == '<' || Plain::must_escape(c);
    if !json.contains(is_unsafe) {
        return json;
    }
    let mut safe = String::with_capacity(json.len());
    for c in json.chars() {
        match is_unsafe(c) {
            true => safe += &format!("\\u{:04x}", u32::from(c)),
            false => safe.push(c),
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    #[test]
    fn markup_and_controls_are_escaped_without_changing_the_value() {
        let text = "</script>\u{9b}\u{202e}\x1b龙";
        let json = super::to_line(&text);
        assert_eq!(json, r#""\u003c/script>\u009b\u202e\u001b龙""#);
        assert_eq!(serde_json::from_str::<String>(&json).unwrap(), text);
    }
}
