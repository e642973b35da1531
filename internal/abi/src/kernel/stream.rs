//! Streams of `BC_` commands or `BR_` returns: each a code, then a payload of the size it encodes.

use zerocopy::{Immutable, IntoBytes};

use super::payload_size;

/// Appends `code` and its payload to a stream. Pass `&()` for a code without one.
pub fn push<T: IntoBytes + Immutable>(stream: &mut Vec<u8>, code: u32, payload: &T) {
    debug_assert_eq!(payload_size(code), size_of::<T>(), "wrong payload for {code:#x}");
    stream.extend_from_slice(&code.to_ne_bytes());
    stream.extend_from_slice(payload.as_bytes());
}

/// A stream ended inside a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the stream ends {remaining} bytes into a command")]
pub struct Truncated {
    /// The bytes that were left.
    pub remaining: usize,
}

/// Splits a stream into `(code, payload)`. Payloads are not aligned: use `read_from_bytes`.
#[derive(Clone, Debug)]
pub struct Commands<'a> {
    rest: &'a [u8],
}

impl<'a> Commands<'a> {
    /// Starts at the beginning of `stream`.
    pub fn new(stream: &'a [u8]) -> Self {
        Self { rest: stream }
    }

    /// The bytes not yet read.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }
}

impl<'a> Iterator for Commands<'a> {
    type Item = Result<(u32, &'a [u8]), Truncated>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.rest.is_empty() {
            return None;
        }
        let stream = std::mem::take(&mut self.rest);
        let command = stream.split_first_chunk().and_then(|(code, rest)| {
            let code = u32::from_ne_bytes(*code);
            let (payload, rest) = rest.split_at_checked(payload_size(code))?;
            self.rest = rest;
            Some((code, payload))
        });
        Some(command.ok_or(Truncated { remaining: stream.len() }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::bc::{BC_ACQUIRE, BC_ENTER_LOOPER, BC_FREE_BUFFER};

    #[test]
    fn a_stream_is_read_up_to_its_truncated_command() {
        let mut stream = Vec::new();
        push(&mut stream, BC_ENTER_LOOPER, &());
        push(&mut stream, BC_ACQUIRE, &7u32);
        push(&mut stream, BC_FREE_BUFFER, &0u64);
        stream.pop();

        assert_eq!(
            Commands::new(&stream).collect::<Vec<_>>(),
            [
                Ok((BC_ENTER_LOOPER, &[][..])),
                Ok((BC_ACQUIRE, &7u32.to_ne_bytes()[..])),
                Err(Truncated { remaining: 11 }),
            ]
        );
    }
}
