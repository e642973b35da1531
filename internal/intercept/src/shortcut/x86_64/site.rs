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

#[cfg(test)]
mod tests {
    use super::*;

    const MOV_EAX_16: &[u8] = &[0xb8, 0x10, 0, 0, 0];
    const MOV_RDX_RBX: &[u8] = &[0x48, 0x89, 0xda];

    fn displaced(instructions: &[&[u8]]) -> Option<Vec<u8>> {
        let code = [&[0xcc; 32][..], &instructions.concat(), &[0x0f, 0x05]].concat();
        Site::find(&code, 0x1000).map(|site| site.displaced)
    }

    #[test]
    fn the_last_long_instruction_makes_way_with_those_after_it() {
        assert_eq!(displaced(&[MOV_RDX_RBX, MOV_EAX_16]).unwrap(), MOV_EAX_16);
        let both = [MOV_EAX_16, MOV_RDX_RBX];
        assert_eq!(displaced(&both).unwrap(), both.concat());
    }

    #[test]
    fn the_tail_of_an_instruction_is_not_taken_for_one() {
        // movl $16, -0x48(%rbp), which ends in the bytes of `MOV_EAX_16`.
        let store: &[u8] = &[0xc7, 0x45, 0xb8, 0x10, 0, 0, 0];
        assert_eq!(displaced(&[store]).unwrap(), store);
        // After two-byte moves, `41 b8` is a move to r8d from every other start.
        let ambiguous = [&[0xb0; 31][..], &[0x41], MOV_EAX_16, &[0x0f, 0x05]].concat();
        assert_eq!(Site::find(&ambiguous, 0x1000), None);
    }

    #[test]
    fn code_that_cannot_run_elsewhere_stays() {
        let (call, load_by_rip) = ([0xe8, 0, 0, 0, 0], [0x48, 0x8b, 0x05, 0, 0, 0, 0]);
        assert_eq!(displaced(&[MOV_EAX_16, &call, MOV_RDX_RBX]), None);
        assert_eq!(displaced(&[MOV_EAX_16, &load_by_rip]), None);
        assert_eq!(displaced(&[MOV_RDX_RBX, MOV_RDX_RBX]), None);
        assert_eq!(displaced(&[MOV_EAX_16, &MOV_RDX_RBX.repeat(15)]), None);
    }

    #[test]
    fn a_jump_reaches_two_gibibytes() {
        let site = Site { syscall: 1 << 40, displaced: MOV_EAX_16.to_vec() };
        assert_eq!(site.jump_to((1 << 40) - 2), Some([0xe9, 0xfe, 0xff, 0xff, 0xff]));
        assert_eq!(site.jump_to((1 << 40) - (1 << 31) - 1), None);
    }
}
