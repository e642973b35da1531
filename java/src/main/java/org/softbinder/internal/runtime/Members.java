package org.softbinder.internal.runtime;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import libcore.util.SneakyThrow;

/** The private members of Android's classes, which its own native code reaches through JNI. */
public final class Members {
    private Members() {}

    /** A field of the instances of {@code owner}. */
    public static VarHandle field(Class<?> owner, String name, Class<?> type) {
        try {
            return MethodHandles.privateLookupIn(owner, MethodHandles.lookup()).findVarHandle(owner, name, type);
        } catch (ReflectiveOperationException missing) {
            throw otherAndroid(missing);
        }
    }

    public static Method method(Class<?> owner, String name, Class<?>... parameters) {
        try {
            Method method = owner.getDeclaredMethod(name, parameters);
            method.setAccessible(true);
            return method;
        } catch (NoSuchMethodException missing) {
            throw otherAndroid(missing);
        }
    }

    /** Throws what the method throws. */
    public static Object invoke(Method method, Object receiver, Object... arguments) {
        try {
            return method.invoke(receiver, arguments);
        } catch (InvocationTargetException thrown) {
            SneakyThrow.sneakyThrow(thrown.getCause());
            throw new AssertionError(thrown);
        } catch (IllegalAccessException refused) {
            throw otherAndroid(refused);
        }
    }

    private static LinkageError otherAndroid(Exception cause) {
        return new LinkageError("another jar's Android classes precede softbinder's on the class path", cause);
    }
}
