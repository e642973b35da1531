import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertNull;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import android.os.BadParcelableException;
import android.os.Binder;
import android.os.IBinder;
import android.os.Parcel;
import android.os.ServiceManager;
import interop.*;
import java.lang.reflect.*;
import java.util.*;
import org.junit.Test;

/** Generated Java against the Rust server of tests/interop, whose bytes are held to AOSP's. */
public class GeneratedTest {
    static final IPeer PEER = IPeer.Stub.asInterface(ServiceManager.waitForService(IPeer.NAME));
    static final Map<String, int[]> FIXED = Map.of(
            "threeFlags", new int[] {3}, "fiveBytes", new int[] {5}, "grid", new int[] {2, 3},
            "byteGrid", new int[] {2, 3}, "threeSmalls", new int[] {3}, "moveGrid", new int[] {2, 3},
            "fixed", new int[] {3});

    /** A value of {@code type} that depends on the seed. Arrays have two elements unless FIXED says more. */
    static Object sample(Type type, String name, int depth, Random random) throws Exception {
        if (type instanceof ParameterizedType generic && generic.getRawType() == List.class) {
            Type element = generic.getActualTypeArguments()[0];
            return new ArrayList<>(List.of(sample(element, "", 0, random), sample(element, "", 0, random)));
        }
        Class<?> kind = (Class<?>) (type instanceof ParameterizedType generic ? generic.getRawType() : type);
        if (kind.isArray()) {
            int length = FIXED.containsKey(name) ? FIXED.get(name)[depth] : 2;
            Object array = Array.newInstance(kind.getComponentType(), length);
            for (int i = 0; i < length; i++) Array.set(array, i, sample(kind.getComponentType(), name, depth + 1, random));
            return array;
        }
        if (kind == boolean.class) return random.nextBoolean();
        if (kind == byte.class) return (byte) random.nextInt();
        if (kind == char.class) return (char) random.nextInt(0xd000);
        if (kind == int.class) return random.nextInt();
        if (kind == long.class) return random.nextLong();
        if (kind == float.class) return random.nextFloat();
        if (kind == double.class) return random.nextDouble();
        if (kind == String.class) return "\u9f99\ud83d\udc09" + random.nextInt(100);
        List<Method> factories = Arrays.stream(kind.getMethods())
                .filter(it -> Modifier.isStatic(it.getModifiers())).sorted(Comparator.comparing(Method::getName)).toList();
        if (!factories.isEmpty()) {
            Method factory = factories.get(random.nextInt(factories.size()));
            return factory.invoke(null, sample(factory.getGenericParameterTypes()[0], factory.getName(), 0, random));
        }
        Object value = kind.getConstructor().newInstance();
        for (Field field : kind.getFields()) {
            if (Modifier.isFinal(field.getModifiers()) || field.getType() == kind) continue;
            field.set(value, sample(field.getGenericType(), field.getName(), 0, random));
        }
        return value;
    }

    /** All that a value holds, by reflection, so that generated code is not its own judge. */
    static String show(Object value) throws Exception {
        List<String> parts = new ArrayList<>();
        if (value instanceof List<?> list) return show(list.toArray());
        if (value != null && value.getClass().isArray()) {
            for (int i = 0; i < Array.getLength(value); i++) parts.add(show(Array.get(value, i)));
        } else if (value instanceof android.os.Parcelable) {
            for (Field field : value.getClass().getDeclaredFields()) {
                field.setAccessible(true);
                if (!Modifier.isStatic(field.getModifiers())) parts.add(field.getName() + "=" + show(field.get(value)));
            }
        } else {
            return String.valueOf(value);
        }
        return parts.toString();
    }

    static void callEverything(ITypes types) throws Exception {
        int calls = 0;
        for (Method method : ITypes.class.getDeclaredMethods()) {
            String name = method.getName();
            for (int seed = 0; seed < 30 && name.matches("(echo|move).*"); seed++, calls++) {
                Random random = new Random(seed);
                Object[] arguments = new Object[method.getParameterCount()];
                for (int i = 0; i < arguments.length; i++) arguments[i] = sample(method.getGenericParameterTypes()[i], name, 0, random);
                String value = show(arguments[0]), result = show(arguments[arguments.length - 1]);
                assertEquals(name, result, show(method.invoke(types, arguments)));
                for (Object argument : arguments) assertEquals(name, value, show(argument));
            }
        }
        assertTrue(calls > 800);
    }

    @Test
    public void everyTypeReachesRustAndComesBack() throws Exception {
        callEverything(PEER.getTypes());
    }

    @Test
    public void aStubReadsAndWritesWhatItsProxyDoes() throws Exception {
        callEverything(ITypes.Stub.asInterface(asIfRemote(new ITypes.Delegator(PEER.getTypes()))));
    }

    static IBinder asIfRemote(Binder service) {
        return new Binder() {
            @Override
            protected boolean onTransact(int code, Parcel data, Parcel reply, int flags) throws android.os.RemoteException {
                return service.transact(code, data, reply, flags);
            }
        };
    }

    @Test
    public void nullsAndDefaultsAreKept() throws Exception {
        // As with Google's code, an `out` array cannot be null.
        assertThrows(NullPointerException.class, () -> PEER.getTypes().moveMaybeInts(null, null, null));
        assertNull(PEER.getTypes().echoMaybeString(null));
        Everything fresh = new Everything();
        assertEquals("33 8589934592 default x", fresh.number + " " + fresh.big + " " + fresh.text + " " + fresh.letter);
        assertArrayEquals(new int[][] {{1, 2, 3}, {4, 5, 6}}, fresh.grid);
        assertEquals(5, new Choice().getNumber());
        assertThrows(IllegalStateException.class, new Choice()::getText);
    }

    @Test
    public void aHolderKeepsItsParcelable() throws Exception {
        Extensible sent = new Extensible();
        sent.extension.setParcelable(new Point());
        assertEquals(-7, PEER.getTypes().mirror(sent).extension.getParcelable(Point.class).x);
    }

    @Test
    public void bindersTravelInLists() throws Exception {
        IListener listener = PEER.getListener();
        assertEquals(listener.asBinder(), PEER.reverseListeners(List.of(listener)).get(0).asBinder());
    }

    @Test
    public void wrongSizesAreRefused() throws Exception {
        int[][] grid = new int[2][3];
        assertThrows(BadParcelableException.class, () -> PEER.getTypes().moveGrid(new int[2][4], grid, grid));
        Parcel parcel = Parcel.obtain();
        parcel.writeInt(Choice.points);
        parcel.writeInt(Integer.MAX_VALUE);
        parcel.setDataPosition(0);
        assertThrows(BadParcelableException.class, () -> Choice.CREATOR.createFromParcel(parcel));
    }
}
