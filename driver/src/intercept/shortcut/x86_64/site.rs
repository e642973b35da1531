//! Finding room for a jump in front of a `syscall` instruction.
//!
//! That instruction has two bytes, and a jump needs five. So the jump replaces one longer
//! instruction shortly before it, and the stub repeats those from there on. No other instruction
//! changes. A branch to any of them, or a thread that sleeps in the call, finds what it did before.

use iced_x86::{Code, Decoder, DecoderOptions, Instruction, Mnemonic};

pub(super) const SYSCALL_LEN: u64 = 2;
pub(super) const JUMP_LEN: usize = 5;
pub(super) const LONGEST_DISPLACED: usize = 48;
/// How much code before a site is enough for decoders to fall into step.
pub(super) const RUN_UP: u64 = 256;
const LONGEST_INSTRUCTION: usize = 15;

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Site {
    /// The address of the `syscall` instruction.
    pub(super) syscall: u64,
    /// The instructions that lead up to it. The first makes way for the jump.
    pub(super) displaced: Vec<u8>,
}

impl Site {
    /// `code` ends with the `syscall` instruction, which lies at `syscall`.
    ///
    /// Code cannot be decoded backwards. But one of any 15 bytes starts an instruction, so if all
    /// readings from there that arrive at the site agree on its last instructions, those are real.
    pub(super) fn find(code: &[u8], syscall: u64) -> Option<Self> {
        let run_up = code.strip_suffix(&[0x0f, 0x05])?;
        let readings = (0..LONGEST_INSTRUCTION).filter_map(|start| decode(run_up.get(start..)?));
        let mut lengths = readings.map(|instructions| displaced_len(&instructions));
        let len = lengths.next()??;
        let displaced = run_up[run_up.len() - len..].to_vec();
        lengths.all(|other| other == Some(len)).then_some(Self { syscall, displaced })
    }

    pub(super) fn jump_address(&self) -> u64 {
        self.syscall - self.displaced.len() as u64
    }

    /// The jump, if `target` is within its reach.
    pub(super) fn jump_to(&self, target: u64) -> Option<[u8; JUMP_LEN]> {
        let distance = target.wrapping_sub(self.jump_address() + JUMP_LEN as u64) as i64;
        let [a, b, c, d] = i32::try_from(distance).ok()?.to_le_bytes();
        Some([0xe9, a, b, c, d])
    }
}

/// `None` unless `code` is whole instructions.
fn decode(code: &[u8]) -> Option<Vec<Instruction>> {
    let instructions = Decoder::new(64, code, DecoderOptions::NONE).into_iter();
    instructions.map(|next| (next.code() != Code::INVALID).then_some(next)).collect()
}

/// The bytes from the last instruction that can hold a jump to the end, if all can run elsewhere.
fn displaced_len(instructions: &[Instruction]) -> Option<usize> {
    let mut len = 0;
    let mut movable = instructions.iter().rev().take_while(|next| is_movable(next));
    movable.find(|next| {
        len += next.len();
        next.len() >= JUMP_LEN
    })?;
    (len <= LONGEST_DISPLACED).then_some(len)
}

/// Whether it is one of those that set up a call's arguments, and does the same at any address.
fn is_movable(instruction: &Instruction) -> bool {
    use Mnemonic::{Lea, Mov, Movaps, Movdqa, Movdqu, Movsx, Movsxd, Movups, Movzx, Xor, Xorps};
    let sets_up = matches!(
        instruction.mnemonic(),
        Lea | Mov | Movaps | Movdqa | Movdqu | Movsx | Movsxd | Movups | Movzx | Xor | Xorps
    );
    sets_up && !instruction.is_ip_rel_memory_operand()
}
