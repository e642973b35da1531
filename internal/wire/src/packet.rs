//! Messages that carry descriptors, which shared memory cannot.

use std::io::{IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use rustix::io::{Errno, Result, retry_on_intr};
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, ReturnFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags, recvmsg, sendmsg,
};
use zerocopy::IntoBytes;

/// The most descriptors that Linux passes in one message.
pub const MAX_FILES: usize = 253;
/// The most packets that go with one request or response; they fit a socket's buffer.
pub const MAX_PACKETS: u32 = 32;

/// Sends `bytes` with `files` in one message, without blocking.
pub fn send_with_files(socket: impl AsFd, bytes: &[u8], files: &[BorrowedFd<'_>]) -> Result<()> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(MAX_FILES))];
    let mut control = SendAncillaryBuffer::new(&mut space);
    if !files.is_empty() && !control.push(SendAncillaryMessage::ScmRights(files)) {
        return Err(Errno::TOOMANYREFS);
    }
    let flags = SendFlags::DONTWAIT | SendFlags::NOSIGNAL;
    let sent = sendmsg(socket, &[IoSlice::new(bytes)], &mut control, flags)?;
    if sent == bytes.len() { Ok(()) } else { Err(Errno::AGAIN) }
}

/// What one receive brought.
#[derive(Debug)]
pub struct Received {
    /// How many bytes came; 0 once the peer has hung up.
    pub len: usize,
    /// Whether descriptors were dropped because this process has too many open.
    pub lost_files: bool,
}

/// Receives one message into `bytes`, and adds its descriptors to `files`.
pub fn receive_with_files(
    socket: impl AsFd,
    bytes: &mut [u8],
    files: &mut Vec<OwnedFd>,
    flags: RecvFlags,
) -> Result<Received> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(MAX_FILES))];
    let mut control = RecvAncillaryBuffer::new(&mut space);
    let flags = flags | RecvFlags::CMSG_CLOEXEC;
    let message =
        retry_on_intr(|| recvmsg(&socket, &mut [IoSliceMut::new(bytes)], &mut control, flags))?;
    for item in control.drain() {
        if let RecvAncillaryMessage::ScmRights(rights) = item {
            files.extend(rights);
        }
    }
    Ok(Received { len: message.bytes, lost_files: message.flags.contains(ReturnFlags::CTRUNC) })
}

/// What the packets of one request or response add up to.
///
/// | message | `numbers` | `files` |
/// |---|---|---|
/// | an ioctl | the client's numbers for `files` | what its transactions send |
/// | "install these" | none | what a transaction brings |
/// | "installed" | the numbers that they got | none |
/// | an ioctl's result | descriptors to close | none |
#[derive(Debug, Default)]
pub struct Packets {
    /// Descriptor numbers in the client.
    pub numbers: Vec<u32>,
    /// Open files.
    pub files: Vec<OwnedFd>,
    /// Whether files are missing because the receiver has too many open.
    pub lost_files: bool,
}

impl Packets {
    /// Sends `numbers` and `files` in as many packets as they need. Returns how many went out,
    /// which the receiver must be told even when the rest failed.
    pub fn send(socket: impl AsFd, numbers: &[u32], files: &[BorrowedFd<'_>]) -> (u32, Result<()>) {
        let (mut numbers, mut files) = (numbers.chunks(MAX_FILES), files.chunks(MAX_FILES));
        let mut sent = 0;
        loop {
            let (numbers, files) = match (numbers.next(), files.next()) {
                (None, None) => return (sent, Ok(())),
                _ if sent == MAX_PACKETS => return (sent, Err(Errno::TOOMANYREFS)),
                (numbers, files) => (numbers.unwrap_or_default(), files.unwrap_or_default()),
            };
            // The leading word keeps a packet without numbers from looking like a hang-up.
            let words = [&[0], numbers].concat();
            if let Err(errno) = send_with_files(&socket, words.as_bytes(), files) {
                return (sent, Err(errno));
            }
            sent += 1;
        }
    }

    /// Takes up to `count` packets that are already waiting.
    pub fn receive(socket: impl AsFd, count: u32) -> Self {
        let mut all = Self::default();
        for _ in 0..count.min(MAX_PACKETS) {
            let mut words = [0u32; 1 + MAX_FILES];
            let bytes = words.as_mut_bytes();
            match receive_with_files(&socket, bytes, &mut all.files, RecvFlags::DONTWAIT) {
                Ok(received) if received.len >= 4 => {
                    all.numbers.extend(&words[1..received.len / 4]);
                    all.lost_files |= received.lost_files;
                }
                _ => break,
            }
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::net::UnixDatagram;

    use super::*;

    #[test]
    fn more_files_than_one_message_holds_arrive_in_order() {
        let (left, right) = UnixDatagram::pair().unwrap();
        let numbers: Vec<u32> = (0..300).collect();
        let (sent, result) = Packets::send(&left, &numbers, &vec![left.as_fd(); 300]);
        assert_eq!((sent, result), (2, Ok(())));

        let packets = Packets::receive(&right, sent);
        assert_eq!((packets.numbers, packets.files.len()), (numbers, 300));
    }

    #[test]
    fn packets_that_were_only_announced_are_not_waited_for() {
        let (_left, right) = UnixDatagram::pair().unwrap();
        assert!(Packets::receive(&right, u32::MAX).numbers.is_empty());
    }
}
