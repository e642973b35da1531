package org.softbinder;

import android.os.IInterface;
import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.List;

/** Which calls a {@link Fault} strikes. Pings, dumps and interface queries are spared, unless a code names them. */
public final class Calls {
    private final String target;
    private final Class<?> type;
    private final Integer code;
    private final long nth;

    private Calls(String target, Class<?> type, Integer code, long nth) {
        this.target = target;
        this.type = type;
        this.code = code;
        this.nth = nth;
    }

    /** Calls to any object of an AIDL interface. */
    public static Calls on(Class<? extends IInterface> type) {
        return new Calls("--interface=" + constant(type, "DESCRIPTOR"), type, null, 0);
    }

    /** Calls to any object with this descriptor, which may lack its package. */
    public static Calls on(String descriptor) {
        return new Calls("--interface=" + descriptor, null, null, 0);
    }

    /** Calls to what {@code ServiceManager} has under this name, now or later. */
    public static Calls to(String service) {
        return new Calls("--service=" + service, null, null, 0);
    }

    /** Only those of one method. It needs {@link #on(Class)}. */
    public Calls method(String name) {
        if (type == null) {
            throw new IllegalStateException("only Calls.on(Class) knows the names of methods; give a transaction code");
        }
        return method((Integer) constant(type, "TRANSACTION_" + name));
    }

    /** Only those with this transaction code. */
    public Calls method(int transactionCode) {
        return new Calls(target, type, transactionCode, nth);
    }

    /** Only the {@code n}th of them after the injection. The first is 1. */
    public Calls nth(long n) {
        if (n < 1) {
            throw new IllegalArgumentException("the first call is number 1, not " + n);
        }
        return new Calls(target, type, code, n);
    }

    List<String> arguments() {
        List<String> arguments = new ArrayList<>(List.of(target));
        if (code != null) {
            arguments.add("--method=" + Integer.toUnsignedString(code));
        }
        if (nth != 0) {
            arguments.add("--nth=" + nth);
        }
        return arguments;
    }

    /** AIDL compilers put their constants in the interface or in its Stub, and not all make them public. */
    private static Object constant(Class<?> type, String name) {
        List<Class<?>> owners = new ArrayList<>(List.of(type));
        owners.addAll(List.of(type.getDeclaredClasses()));
        for (Class<?> owner : owners) {
            try {
                if (owner == type || owner.getSimpleName().equals("Stub")) {
                    Field field = owner.getDeclaredField(name);
                    field.setAccessible(true);
                    return field.get(null);
                }
            } catch (NoSuchFieldException | IllegalAccessException elsewhere) {
                // The next may have it.
            }
        }
        throw new IllegalArgumentException("neither " + type.getName() + " nor its Stub has " + name);
    }
}
