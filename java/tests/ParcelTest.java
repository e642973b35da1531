import static org.junit.Assert.*;

import android.content.Intent;
import android.net.Uri;
import android.os.Binder;
import android.os.Bundle;
import android.os.Parcel;
import android.os.ParcelFileDescriptor;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Random;
import org.junit.After;
import org.junit.Test;

public class ParcelTest {
    private final Parcel parcel = Parcel.obtain();

    @After
    public void recycle() {
        parcel.recycle();
    }

    private String hex() {
        return HexFormat.of().formatHex(parcel.marshall());
    }

    @Test
    public void valuesHaveAndroidsBytes() {
        parcel.writeInt(1);
        parcel.writeLong(-2);
        parcel.writeFloat(1);
        parcel.writeString("é");
        parcel.writeString(null);
        parcel.writeByteArray(new byte[] {9, 8, 7}, 1, 2);
        assertEquals(
                "01000000" + "feffffffffffffff" + "0000803f" + "01000000e9000000" + "ffffffff" + "0200000008070000", hex());
    }

    @Test
    public void string8HasArtsBytes() {
        parcel.writeString8("a\0😀\ud800");
        assertEquals("0a000000" + "61" + "c080" + "f09f9880" + "eda080" + "0000", hex());
    }

    @Test
    public void anyStringSurvivesInBothEncodings() {
        Random random = new Random(1);
        for (int round = 0; round < 500; round++) {
            char[] units = new char[random.nextInt(9)];
            for (int at = 0; at < units.length; at++) {
                boolean isSurrogate = random.nextInt(4) == 0;
                units[at] = (char) (isSurrogate
                        ? 0xd800 + random.nextInt(0x800)
                        : random.nextInt(1 << random.nextInt(17)));
            }
            String text = new String(units);
            parcel.setDataSize(0);
            parcel.writeString(text);
            parcel.writeString8(text);
            parcel.setDataPosition(0);
            assertEquals(text, parcel.readString());
            assertEquals(text, parcel.readString8());
        }
    }

    @Test
    public void anyBytesCanBeReadAsAnything() {
        Random random = new Random(2);
        for (int round = 0; round < 2000; round++) {
            parcel.setDataSize(0);
            for (int words = random.nextInt(8); words > 0; words--) {
                int[] choices = {random.nextInt(12), random.nextInt(), random.nextInt() >>> 8, -1, Integer.MAX_VALUE};
                parcel.writeInt(choices[random.nextInt(choices.length)]);
            }
            int size = parcel.dataSize();
            Runnable[] reads = {parcel::readString, parcel::readString8, parcel::createByteArray, parcel::readLong};
            for (Runnable read : reads) {
                parcel.setDataPosition(0);
                read.run();
                assertTrue(parcel.dataPosition() <= size);
            }
            parcel.setDataPosition(0);
            assertNull(parcel.readStrongBinder());
            assertNull(parcel.readRawFileDescriptor());
        }
    }

    @Test
    public void aWriteGoesToThePosition() {
        parcel.writeInt(1);
        parcel.writeInt(2);
        parcel.setDataPosition(0);
        parcel.writeInt(3);
        parcel.appendFrom(parcel, 0, 8);
        assertEquals("030000000300000002000000", hex());
        assertEquals(0, parcel.readInt());
    }

    @Test
    public void badRangesThrow() {
        parcel.writeInt(1);
        assertThrows(IllegalArgumentException.class, () -> parcel.appendFrom(parcel, 2, 8));
        assertThrows(IllegalArgumentException.class, () -> parcel.hasFileDescriptors(-1, 2));
        assertThrows(IllegalArgumentException.class, () -> parcel.setDataSize(-1));
        assertThrows(IllegalArgumentException.class, () -> parcel.setDataPosition(-1));
        assertThrows(IndexOutOfBoundsException.class, () -> parcel.unmarshall(new byte[2], 1, 2));
        assertEquals("01000000", hex());
    }

    @Test
    public void anIntentKeepsItsBinder() {
        Binder token = new Binder();
        Bundle extras = new Bundle();
        extras.putBinder("token", token);
        new Intent("view", Uri.parse("content://books/1")).putExtras(extras).writeToParcel(parcel, 0);
        assertThrows(RuntimeException.class, parcel::marshall);
        parcel.setDataPosition(0);
        Intent copy = Intent.CREATOR.createFromParcel(parcel);
        assertEquals("books", copy.getData().getHost());
        assertSame(token, copy.getExtras().getBinder("token"));
    }

    @Test
    public void aLargeBlobTravelsInSharedMemory() {
        byte[] blob = new byte[100_000];
        Arrays.fill(blob, (byte) 5);
        parcel.writeBlob(blob);
        parcel.writeBlob(blob, 0, 3);
        assertTrue(parcel.hasFileDescriptors() && parcel.dataSize() < 100);
        parcel.setDataPosition(0);
        assertArrayEquals(blob, parcel.readBlob());
        assertArrayEquals(new byte[] {5, 5, 5}, parcel.readBlob());
    }

    @Test
    public void descriptorsCanBeForbidden() throws Exception {
        try (ParcelFileDescriptor fd = ParcelFileDescriptor.dup(java.io.FileDescriptor.err)) {
            boolean allowed = parcel.pushAllowFds(false);
            assertThrows(RuntimeException.class, () -> fd.writeToParcel(parcel, 0));
            parcel.restoreAllowFds(allowed);
            fd.writeToParcel(parcel, 0);
            assertTrue(parcel.hasFileDescriptors());
        }
    }

    @Test
    public void aWrongTokenNamesBothInterfaces() {
        parcel.writeInterfaceToken("I😀");
        parcel.setDataPosition(0);
        String message = assertThrows(SecurityException.class, () -> parcel.enforceInterface("IOther")).getMessage();
        assertTrue(message, message.contains("I😀") && message.contains("IOther"));
    }
}
