//! What the compiler refuses to take. `docs/reference/aidl.md` states each limit.

/// Bytes in one file.
pub const FILE_SIZE: usize = 4 << 20;
/// Depth of declarations, types, initializers and parentheses inside each other.
pub const NESTING: usize = 64;
/// Bytes in a qualified name, a descriptor or a Rust path.
pub const NAME_LENGTH: usize = 512;
/// Annotations in a row, and type parameters of one type.
pub const MODIFIERS: usize = 64;
/// Dimensions of an array.
pub const DIMENSIONS: usize = 8;
/// Elements of a fixed-size array, over all its dimensions.
pub const FIXED_ARRAY_ELEMENTS: usize = 1 << 20;
/// Bytes that references to string constants and to types stand for, over a whole compilation.
pub const EXPANSION: usize = 64 << 20;
/// Errors shown for one file, and as many warnings.
pub const DIAGNOSTICS_PER_FILE: usize = 500;
