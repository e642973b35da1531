//! What the compiler refuses to take. `docs/aidl.md` states each limit.

/// Bytes in one file.
pub const FILE_SIZE: usize = 16 << 20;
/// Depth of declarations, types, initializers and parentheses inside each other.
pub const NESTING: usize = 64;
/// Bytes in a name, with its package and outer types.
pub const NAME_LENGTH: usize = 512;
/// Dimensions of an array.
pub const DIMENSIONS: usize = 8;
/// Elements of a fixed-size array, over all its dimensions.
pub const FIXED_ARRAY_ELEMENTS: usize = 1 << 20;
/// Bytes of all the strings that constant expressions copy or join.
pub const COMPUTED_STRING_BYTES: usize = 16 << 20;
/// Imports of one file that are searched for a type which is itself not imported.
pub const SEARCHED_IMPORTS: usize = 256;
/// Errors shown for one file, and as many warnings.
pub const DIAGNOSTICS_PER_FILE: usize = 500;
