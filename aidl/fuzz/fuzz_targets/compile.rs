//! Any bytes give either errors that can be shown, or Rust that parses.

#![no_main]

use softbinder_aidl::{Builder, Nullability};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let nullability = if bytes.len() % 2 == 0 { Nullability::Strict } else { Nullability::Java };
    let builder = Builder::new().nullability(nullability).asynchronous(true);
    let compilation = builder.source_text("Fuzz.aidl", bytes).compile();
    for diagnostic in compilation.diagnostics() {
        assert!(!diagnostic.to_string().contains(|c: char| c.is_control() && c != '\n'));
    }
    if let Some(Err(error)) = compilation.to_rust().map(|rust| syn::parse_file(&rust)) {
        panic!("the generated code does not parse: {error}");
    }
});
