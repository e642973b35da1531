// Stands in for a `syscall` instruction, so it may change only rax, rcx and r11.
//
// It either carries out a BINDER_WRITE_READ through the thread's slot and goes on after that
// instruction, or goes to the instruction. Whatever is out of the ordinary takes the second way.
// `stub.rs` supplies the constants. The code is data here, and runs only where it is copied to.

.pushsection .rodata
.balign 64
.globl {STUB}
.hidden {STUB}
{STUB}:
.Lpage:
.Lretired: .quad 0
.Lsite:    .quad 0                      // the address of the `syscall` instruction
.org {STUB} + {ENTRY}                   // the instructions that the jump displaced end here
.set .Lanchor, .Lpage + {PAGE}          // holds the address of the table, but 0 after a fork

// The frame. Its start is scratch space for system calls.
.set .Lprogram_mask, {STAT_SIZE}
.set .Lframe_size, .Lprogram_mask + 8
.set .Lred_zone, 128
// Linux keeps the CPU's number in the limit of this segment. It serves only as a hint.
.set .Lcpu_segment, 0x7b

.macro softbinder_leave
    add     rsp, .Lframe_size
    .irp register, r15, r14, r13, r12, rbx, r10, r9, r8, rdx, rsi, rdi
    pop     \register
    .endr
    popfq
    lea     rsp, [rsp + .Lred_zone]
.endm

    // The site may serve other system calls too. Those keep their stack and flags untouched.
    lea     rcx, [rax - {SYS_IOCTL}]
    jrcxz   .Lioctl
    jmp     qword ptr [rip + .Lsite]

.Lioctl:
    lea     rsp, [rsp - .Lred_zone]
    pushfq
    .irp register, rdi, rsi, rdx, r8, r9, r10, rbx, r12, r13, r14, r15
    push    \register
    .endr
    sub     rsp, .Lframe_size
    cld
    cmp     esi, {BINDER_WRITE_READ}
    jne     .Lto_site
    cmp     dword ptr [rip + .Lretired], 0
    jne     .Lto_site
    cmp     qword ptr [rip + .Lanchor], 0
    je      .Lto_site
    mov     r13, rdx                    // r13: the ioctl's argument
    mov     r14d, edi

    // No signal handler may find the slot in use, or jump away from it.
    mov     qword ptr [rsp], -1
    mov     rsi, rsp
    lea     rdx, [rsp + .Lprogram_mask]
    call    .Lset_mask

    // Find the thread's slot. A handler may have forked since the last look at the anchor.
    mov     rbx, qword ptr [rip + .Lanchor]
    test    rbx, rbx
    jz      .Lgive_up
    mov     eax, {SYS_GETTID}
    syscall
    xor     ecx, ecx
.Lnext_owner:
    cmp     eax, dword ptr [rbx + 4 * rcx]
    je      .Lfound_slot
    inc     ecx
    cmp     ecx, {SLOTS}
    jb      .Lnext_owner
    jmp     .Lgive_up
.Lfound_slot:
    imul    ecx, ecx, {SLOT_SIZE}
    lea     rbx, [rbx + rcx + {FIRST_SLOT}] // rbx: the slot
    cmp     dword ptr [rbx + {GATE}], {OPEN}
    jne     .Lgive_up

    // Say which file the descriptor is now, as nobody hears of `close` and `dup2`.
    mov     edi, r14d
    mov     rsi, rsp
    mov     eax, {SYS_FSTAT}
    syscall
    test    rax, rax
    jnz     .Lgive_up
    mov     r14, qword ptr [rsp + {ST_DEV}]
    mov     r15, qword ptr [rsp + {ST_INO}]
    mov     qword ptr [rbx + {REQUEST_FILE_SYSTEM}], r14
    mov     qword ptr [rbx + {REQUEST_INODE}], r15
    mov     qword ptr [rbx + {REQUEST_ARG}], r13
    mov     eax, .Lcpu_segment
    lsl     eax, eax
    and     eax, 0xfff
    mov     qword ptr [rbx + {REQUEST_CPU}], rax

    // Copy the argument.
    lea     r12, [rbx + {PIECES}]       // r12: where the next piece goes
    mov     r14, r13
    mov     r15d, {ARGUMENT_SIZE}
    call    .Lprove_writable
    jne     .Lgive_up
    call    .Lappend_proven
    lea     r13, [r12 - {ARGUMENT_SIZE}] // r13: its copy

    // Make sure that the returns can be written, to the slot and to their buffer.
    mov     r15, qword ptr [r13 + {READ_SIZE}]
    test    r15, r15
    jz      .Lcommands
    lea     rax, [r15 - 4]              // the driver writes 4 bytes into less room too
    cmp     rax, {MOST_RETURNS} - 4
    ja      .Lgive_up
    cmp     qword ptr [r13 + {READ_CONSUMED}], r15
    ja      .Lgive_up
    mov     r14, qword ptr [r13 + {READ_BUFFER}]
    call    .Lprove_writable
    jne     .Lgive_up

.Lcommands:
    mov     r14, qword ptr [r13 + {WRITE_BUFFER}]
    add     r14, qword ptr [r13 + {WRITE_CONSUMED}]
    mov     r15, qword ptr [r13 + {WRITE_SIZE}]
    sub     r15, qword ptr [r13 + {WRITE_CONSUMED}]
    jb      .Lgive_up
    call    .Lappend
    jne     .Lgive_up
    mov     r13, r12
    sub     r13, r15                    // r13: the next command in the copy
    mov     qword ptr [rsp], r12        // where they end

    // Copy the payloads. One with objects may name descriptors or further memory.
.Lnext_command:
    cmp     r13, qword ptr [rsp]
    je      .Lsubmit
    mov     rsi, r13
    mov     eax, dword ptr [rsi]
    mov     ecx, eax
    shr     ecx, 16
    and     ecx, 0x3fff                 // a code tells the size of what follows it
    lea     r13, [rsi + rcx + 4]
    cmp     r13, qword ptr [rsp]
    ja      .Lgive_up
    cmp     eax, {BC_TRANSACTION_SG}
    je      .Lgive_up
    cmp     eax, {BC_REPLY_SG}
    je      .Lgive_up
    cmp     eax, {BC_TRANSACTION}
    je      .Lpayload
    cmp     eax, {BC_REPLY}
    jne     .Lnext_command
.Lpayload:
    cmp     qword ptr [rsi + 4 + {OFFSETS_SIZE}], 0
    jne     .Lgive_up
    mov     r14, qword ptr [rsi + 4 + {DATA}]
    mov     r15, qword ptr [rsi + 4 + {DATA_SIZE}]
    call    .Lappend
    je      .Lnext_command
    jmp     .Lgive_up

.Lsubmit:
    lea     r13, [rbx + {PIECES}]
    sub     r12, r13
    mov     qword ptr [rbx + {REQUEST_LEN}], r12
    mov     dword ptr [rbx + {STATUS}], {WAITING}
    mov     eax, {OPEN}
    mov     ecx, {SUBMITTED}
    lock cmpxchg dword ptr [rbx + {GATE}], ecx
    jne     .Lgive_up

    mov     r12d, dword ptr [rbx + {YIELDS}]
.Lyield:
    mov     eax, {SYS_SCHED_YIELD}
    syscall
    cmp     dword ptr [rbx + {STATUS}], {NEEDS_SYSCALL}
    ja      .Lended
    je      .Lawait_slot
    dec     r12d
    jg      .Lyield
.Lawait_slot:
    mov     edi, -1
    mov     esi, {AWAIT_SLOT}
    mov     rdx, qword ptr [rbx + {ID}]
    mov     eax, {SYS_IOCTL}
    syscall
    mov     r12, rax                    // r12: the result
    cmp     dword ptr [rbx + {STATUS}], {NEEDS_SYSCALL}
    jbe     .Lreturn                    // the supervisor is gone

.Lended:
    cmp     dword ptr [rbx + {STATUS}], {DECLINED}
    je      .Lgive_up
    lea     rsi, [rbx + {PIECES}]
    mov     rdx, qword ptr [rbx + {ANSWER_LEN}]
    add     rdx, rsi
.Lnext_write:
    cmp     rsi, rdx
    jae     .Lwritten
    mov     rdi, qword ptr [rsi + {PIECE_ADDRESS}]
    mov     rcx, qword ptr [rsi + {PIECE_LEN}]
    add     rsi, {PIECE_SIZE}
    rep movsb
    jmp     .Lnext_write
.Lwritten:
    mov     r12, qword ptr [rbx + {ANSWER_RESULT}]
    cmp     r12, -{EINTR}
    jne     .Lreturn

    // The wait for work was cut short. The argument counts the commands as consumed, so the system
    // call can go on with it, unless a signal came meanwhile that would have ended the wait.
    xor     edi, edi
    xor     esi, esi
    mov     qword ptr [rsp], rdi
    mov     qword ptr [rsp + 8], rdi
    mov     rdx, rsp
    lea     r10, [rsp + .Lprogram_mask]
    mov     r8d, 8
    mov     eax, {SYS_PPOLL}
    syscall
    cmp     rax, -{EINTR}
    je      .Lreturn

.Lgive_up:
    lea     rsi, [rsp + .Lprogram_mask]
    xor     edx, edx
    call    .Lset_mask
.Lto_site:
    softbinder_leave
    mov     eax, {SYS_IOCTL}
    jmp     qword ptr [rip + .Lsite]

.Lreturn:
    lea     rsi, [rsp + .Lprogram_mask]
    xor     edx, edx
    call    .Lset_mask
    mov     rax, r12
    softbinder_leave
    mov     rcx, qword ptr [rip + .Lsite]
    lea     rcx, [rcx + {SYSCALL_LEN}]
    jmp     rcx

// Takes the signal mask from rsi, and leaves the old one at rdx.
.Lset_mask:
    mov     edi, {SIG_SETMASK}
.Lsigprocmask:
    mov     r10d, 8
    mov     eax, {SYS_RT_SIGPROCMASK}
    syscall
    ret

// The routines below take r15 bytes at r14, and set the zero flag if they succeed. A bad pointer
// must not crash the program, so they have the kernel try each page first.

// Adds the bytes to the request as a piece.
.Lappend:
    test    r15, r15
    jz      .Ldone
    lea     rax, [rbx + {SLOT_SIZE} - {PIECE_SIZE}]
    sub     rax, r12
    jb      .Ldone
    cmp     r15, rax
    ja      .Ldone
    mov     r9, r14
.Lnext_readable:
    // With an unknown operation, this call reads the mask and then fails with EINVAL.
    and     r9, -{PAGE}
    mov     edi, -1
    mov     rsi, r9
    xor     edx, edx
    call    .Lsigprocmask
    cmp     rax, -{EINVAL}
    jne     .Ldone
    add     r9, {PAGE}
    lea     rax, [r14 + r15]
    cmp     r9, rax
    jb      .Lnext_readable
.Lappend_proven:
    mov     qword ptr [r12 + {PIECE_ADDRESS}], r14
    mov     qword ptr [r12 + {PIECE_LEN}], r15
    lea     rdi, [r12 + {PIECE_SIZE}]
    mov     rsi, r14
    mov     rcx, r15
    rep movsb
    mov     r12, rdi
    xor     eax, eax
.Ldone:
    ret

// Has the kernel add 0 to a word in each page, atomically, which fails where a write would.
.Lprove_writable:
    mov     r8, r14
    and     r8, -4
.Lnext_writable:
    lea     rax, [rsp + .Lframe_size + 8]
    xor     rax, r8
    cmp     rax, {PAGE}
    jb      .Lwritable                  // the page to which a register was just pushed
    mov     rdi, rsp
    and     rdi, -4                     // a futex that nobody waits on
    mov     esi, {FUTEX_WAKE_OP_PRIVATE}
    xor     edx, edx
    xor     r10d, r10d
    mov     r9d, {FUTEX_ADD_ZERO}
    mov     eax, {SYS_FUTEX}
    syscall
    test    rax, rax
    jnz     .Ldone
.Lwritable:
    or      r8, {PAGE} - 1
    inc     r8
    lea     rax, [r14 + r15]
    cmp     r8, rax
    jb      .Lnext_writable
    xor     eax, eax
    ret

.org {STUB} + {PAGE}, 0xcc
.purgem softbinder_leave
.popsection
