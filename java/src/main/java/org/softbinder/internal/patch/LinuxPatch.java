package org.softbinder.internal.patch;

import static org.softbinder.internal.runtime.Syscall.AT_FDCWD;
import static org.softbinder.internal.runtime.Syscall.call;
import static org.softbinder.internal.runtime.Syscall.callOrFail;
import static org.softbinder.internal.runtime.Syscall.descriptor;

import android.system.ErrnoException;
import android.system.Int64Ref;
import android.system.OsConstants;
import android.system.StructPollfd;
import android.system.StructStat;
import android.system.StructTimespec;
import java.io.FileDescriptor;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import libcore.io.Linux;
import org.softbinder.internal.runtime.AndroidRuntime;
import org.softbinder.internal.runtime.Poller;
import org.softbinder.internal.runtime.Syscall;

/** The calls of {@link android.system.Os} on descriptors, files, memory and the process. Networking is left out. */
@Patch(Linux.class)
public final class LinuxPatch {
    private static final int AT_SYMLINK_NOFOLLOW = 0x100;
    private static final int AT_REMOVEDIR = 0x200;
    private static final int AT_EMPTY_PATH = 0x1000;
    private static final int STATX_BASIC_STATS = 0x7ff;
    private static final int PATH_MAX = 4096;

    private LinuxPatch() {}

    public static int getpid(Linux self) {
        return (int) callOrFail("getpid");
    }

    public static int getppid(Linux self) {
        return (int) callOrFail("getppid");
    }

    public static int gettid(Linux self) {
        return (int) callOrFail("gettid");
    }

    public static int getuid(Linux self) {
        return AndroidRuntime.uid();
    }

    public static int geteuid(Linux self) {
        return AndroidRuntime.uid();
    }

    public static void kill(Linux self, int pid, int signal) throws ErrnoException {
        call("kill", pid, signal);
    }

    public static String getenv(Linux self, String name) {
        return System.getenv(name);
    }

    public static String strerror(Linux self, int errno) {
        return Syscall.describe(errno);
    }

    public static long sysconf(Linux self, int name) {
        return Syscall.sysconf(name);
    }

    public static FileDescriptor open(Linux self, String path, int flags, int mode) throws ErrnoException {
        return descriptor(call("openat", AT_FDCWD, path, flags, mode));
    }

    public static void close(Linux self, FileDescriptor fd) throws ErrnoException {
        // Not again after a signal: the descriptor is gone even then.
        int errno = (int) -Syscall.attempt("close", Syscall.release(fd));
        if (errno != 0 && errno != OsConstants.EINTR) {
            throw new ErrnoException("close", errno);
        }
    }

    public static FileDescriptor dup(Linux self, FileDescriptor fd) throws ErrnoException {
        return descriptor(call("dup", fd));
    }

    public static int fcntlInt(Linux self, FileDescriptor fd, int command, int argument) throws ErrnoException {
        return (int) call("fcntl", fd, command, argument);
    }

    public static int fcntlVoid(Linux self, FileDescriptor fd, int command) throws ErrnoException {
        return (int) call("fcntl", fd, command);
    }

    public static FileDescriptor[] pipe2(Linux self, int flags) throws ErrnoException {
        ByteBuffer ends = Syscall.struct(8);
        call("pipe2", ends, flags);
        return new FileDescriptor[] {descriptor(ends.getInt()), descriptor(ends.getInt())};
    }

    public static void socketpair(
            Linux self, int domain, int type, int protocol, FileDescriptor one, FileDescriptor other)
            throws ErrnoException {
        ByteBuffer ends = Syscall.struct(8);
        call("socketpair", domain, type, protocol, ends);
        Syscall.setNumber(one, ends.getInt());
        Syscall.setNumber(other, ends.getInt());
    }

    public static void shutdown(Linux self, FileDescriptor fd, int how) throws ErrnoException {
        call("shutdown", fd, how);
    }

    public static FileDescriptor memfd_create(Linux self, String name, int flags) throws ErrnoException {
        return descriptor(call("memfd_create", name, flags));
    }

    public static int read(Linux self, FileDescriptor fd, byte[] bytes, int offset, int length) throws ErrnoException {
        return read(self, fd, ByteBuffer.wrap(bytes, offset, length));
    }

    public static int read(Linux self, FileDescriptor fd, ByteBuffer target) throws ErrnoException {
        return input("read", fd, target, 0);
    }

    public static int pread(Linux self, FileDescriptor fd, byte[] bytes, int offset, int length, long at)
            throws ErrnoException {
        return pread(self, fd, ByteBuffer.wrap(bytes, offset, length), at);
    }

    public static int pread(Linux self, FileDescriptor fd, ByteBuffer target, long at) throws ErrnoException {
        return input("pread64", fd, target, at);
    }

    public static int write(Linux self, FileDescriptor fd, byte[] bytes, int offset, int length) throws ErrnoException {
        return write(self, fd, ByteBuffer.wrap(bytes, offset, length));
    }

    public static int write(Linux self, FileDescriptor fd, ByteBuffer source) throws ErrnoException {
        return output("write", fd, source, 0);
    }

    public static int pwrite(Linux self, FileDescriptor fd, byte[] bytes, int offset, int length, long at)
            throws ErrnoException {
        return pwrite(self, fd, ByteBuffer.wrap(bytes, offset, length), at);
    }

    public static int pwrite(Linux self, FileDescriptor fd, ByteBuffer source, long at) throws ErrnoException {
        return output("pwrite64", fd, source, at);
    }

    public static long sendfile(Linux self, FileDescriptor to, FileDescriptor from, Int64Ref at, long length)
            throws ErrnoException {
        ByteBuffer offset = toOffset(at);
        long moved = call("sendfile", to, from, offset, length);
        fromOffset(offset, at);
        return moved;
    }

    public static long splice(
            Linux self, FileDescriptor from, Int64Ref fromAt, FileDescriptor to, Int64Ref toAt, long length, int flags)
            throws ErrnoException {
        ByteBuffer source = toOffset(fromAt);
        ByteBuffer target = toOffset(toAt);
        long moved = call("splice", from, source, to, target, length, flags);
        fromOffset(source, fromAt);
        fromOffset(target, toAt);
        return moved;
    }

    public static int poll(Linux self, StructPollfd[] watched, int timeoutMillis) throws ErrnoException {
        ByteBuffer fds = Syscall.struct(8 * watched.length);
        for (StructPollfd one : watched) {
            fds.putInt(one.fd == null ? -1 : Syscall.number(one.fd)).putShort(one.events).putShort((short) 0);
        }
        int ready = (int) call("ppoll", fds, watched.length, Poller.timespec(timeoutMillis), null);
        for (int index = 0; index < watched.length; index++) {
            watched[index].revents = fds.getShort(8 * index + 6);
        }
        return ready;
    }

    public static long lseek(Linux self, FileDescriptor fd, long offset, int whence) throws ErrnoException {
        return call("lseek", fd, offset, whence);
    }

    public static void ftruncate(Linux self, FileDescriptor fd, long length) throws ErrnoException {
        call("ftruncate", fd, length);
    }

    public static void fsync(Linux self, FileDescriptor fd) throws ErrnoException {
        call("fsync", fd);
    }

    public static void fdatasync(Linux self, FileDescriptor fd) throws ErrnoException {
        call("fdatasync", fd);
    }

    public static long mmap(Linux self, long address, long length, int prot, int flags, FileDescriptor fd, long offset)
            throws ErrnoException {
        return call("mmap", address, length, prot, flags, fd == null ? -1 : fd, offset);
    }

    public static void munmap(Linux self, long address, long length) throws ErrnoException {
        call("munmap", address, length);
    }

    public static StructStat fstat(Linux self, FileDescriptor fd) throws ErrnoException {
        return status(fd, "", AT_EMPTY_PATH);
    }

    public static StructStat stat(Linux self, String path) throws ErrnoException {
        return status(AT_FDCWD, path, 0);
    }

    public static StructStat lstat(Linux self, String path) throws ErrnoException {
        return status(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW);
    }

    public static boolean access(Linux self, String path, int mode) throws ErrnoException {
        return call("faccessat", AT_FDCWD, path, mode) == 0;
    }

    public static void chmod(Linux self, String path, int mode) throws ErrnoException {
        call("fchmodat", AT_FDCWD, path, mode);
    }

    public static void fchmod(Linux self, FileDescriptor fd, int mode) throws ErrnoException {
        call("fchmod", fd, mode);
    }

    public static void mkdir(Linux self, String path, int mode) throws ErrnoException {
        call("mkdirat", AT_FDCWD, path, mode);
    }

    public static void rename(Linux self, String from, String to) throws ErrnoException {
        call("renameat2", AT_FDCWD, from, AT_FDCWD, to, 0);
    }

    public static void unlink(Linux self, String path) throws ErrnoException {
        call("unlinkat", AT_FDCWD, path, 0);
    }

    public static void remove(Linux self, String path) throws ErrnoException {
        call("unlinkat", AT_FDCWD, path, OsConstants.S_ISDIR(lstat(self, path).st_mode) ? AT_REMOVEDIR : 0);
    }

    public static String readlink(Linux self, String path) throws ErrnoException {
        byte[] target = new byte[PATH_MAX];
        int length = (int) call("readlinkat", AT_FDCWD, path, target, target.length);
        return new String(target, 0, length, StandardCharsets.UTF_8);
    }

    private static int input(String name, FileDescriptor fd, ByteBuffer target, long at) throws ErrnoException {
        byte[] bytes = new byte[target.remaining()];
        int count = (int) call(name, fd, bytes, bytes.length, at);
        target.put(bytes, 0, count);
        return count;
    }

    private static int output(String name, FileDescriptor fd, ByteBuffer source, long at) throws ErrnoException {
        byte[] bytes = new byte[source.remaining()];
        source.get(source.position(), bytes);
        int count = (int) call(name, fd, bytes, bytes.length, at);
        source.position(source.position() + count);
        return count;
    }

    private static ByteBuffer toOffset(Int64Ref at) {
        return at == null ? null : Syscall.struct(8).putLong(0, at.value);
    }

    private static void fromOffset(ByteBuffer offset, Int64Ref at) {
        if (at != null) {
            at.value = offset.getLong(0);
        }
    }

    /** Reads {@code struct statx}, which unlike {@code struct stat} is the same on every CPU. */
    private static StructStat status(Object folder, String path, int flags) throws ErrnoException {
        ByteBuffer statx = Syscall.struct(256);
        call("statx", folder, path, flags, STATX_BASIC_STATS, statx);
        long inode = statx.getLong(32);
        int mode = statx.getChar(28);
        int links = statx.getInt(16);
        int uid = statx.getInt(20);
        int gid = statx.getInt(24);
        long size = statx.getLong(40);
        int blockSize = statx.getInt(4);
        long blocks = statx.getLong(48);
        return new StructStat(device(statx, 136), inode, mode, links, uid, gid, device(statx, 128), size,
                time(statx, 64), time(statx, 112), time(statx, 96), blockSize, blocks);
    }

    private static StructTimespec time(ByteBuffer statx, int at) {
        return new StructTimespec(statx.getLong(at), statx.getInt(at + 8));
    }

    private static long device(ByteBuffer statx, int at) {
        long major = statx.getInt(at);
        long minor = statx.getInt(at + 4);
        return (major & ~0xfffL) << 32 | (minor & ~0xffL) << 12 | (major & 0xfff) << 8 | minor & 0xff;
    }
}
