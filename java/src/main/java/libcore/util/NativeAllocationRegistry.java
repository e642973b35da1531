package libcore.util;

import org.softbinder.internal.runtime.Cleanups;
import org.softbinder.internal.runtime.NativeBinder;

/** Frees native memory with the Java object that owns it. Android's class needs ART's collector. */
public class NativeAllocationRegistry {
    private final long freeFunction;

    public NativeAllocationRegistry(ClassLoader classLoader, long freeFunction, long size) {
        this.freeFunction = freeFunction;
    }

    public static NativeAllocationRegistry createNonmalloced(ClassLoader classLoader, long freeFunction, long size) {
        return new NativeAllocationRegistry(classLoader, freeFunction, size);
    }

    public static NativeAllocationRegistry createMalloced(ClassLoader classLoader, long freeFunction, long size) {
        return new NativeAllocationRegistry(classLoader, freeFunction, size);
    }

    public static NativeAllocationRegistry createMalloced(ClassLoader classLoader, long freeFunction) {
        return new NativeAllocationRegistry(classLoader, freeFunction, 0);
    }

    /** Running the result frees the memory at once. */
    public Runnable registerNativeAllocation(Object referent, long nativePtr) {
        if (referent == null || nativePtr == 0) {
            throw new IllegalArgumentException("a native allocation needs an owner and a pointer");
        }
        long function = freeFunction;
        return Cleanups.register(referent, () -> applyFreeFunction(function, nativePtr));
    }

    public static void applyFreeFunction(long freeFunction, long nativePtr) {
        NativeBinder.free(freeFunction, nativePtr);
    }
}
