//! Transaction codes and flags.

/// Says which method a transaction calls.
pub type TransactionCode = u32;

/// `0`, or `FLAG_` constants joined with `|`.
pub type TransactionFlags = u32;

/// The code of an interface's first method.
pub const FIRST_CALL_TRANSACTION: TransactionCode = 1;
/// The highest code that a method may have. The library answers those above.
pub const LAST_CALL_TRANSACTION: TransactionCode = 0x00ff_ffff;
/// Asks whether an object answers.
pub const PING_TRANSACTION: TransactionCode = u32::from_be_bytes(*b"_PNG");
/// Asks for an object's interface descriptor.
pub const INTERFACE_TRANSACTION: TransactionCode = u32::from_be_bytes(*b"_NTF");
/// Asks an object to describe its state, as `dumpsys` does.
pub const DUMP_TRANSACTION: TransactionCode = u32::from_be_bytes(*b"_DMP");
/// Asks an object to run a command, as `cmd` does.
pub const SHELL_COMMAND_TRANSACTION: TransactionCode = u32::from_be_bytes(*b"_CMD");
/// Asks for an object's extension.
pub const EXTENSION_TRANSACTION: TransactionCode = u32::from_be_bytes(*b"_EXT");
/// Asks for the pid of an object's process.
pub const DEBUG_PID_TRANSACTION: TransactionCode = u32::from_be_bytes(*b"_PID");

/// Return once the call is queued, without a reply.
pub const FLAG_ONEWAY: TransactionFlags = 0x01;
/// Have the driver zero the call and its reply in the receive areas when they are freed.
pub const FLAG_CLEAR_BUF: TransactionFlags = 0x20;
/// Replace a oneway call with the same code that still waits for a frozen process.
pub const FLAG_UPDATE_TXN: TransactionFlags = 0x40;
