package org.softbinder.internal.patch;

import android.os.NativeHandle;

/** The class needs only {@link JdkExtensions}. */
@Patch(NativeHandle.class)
public final class NativeHandlePatch {
    private NativeHandlePatch() {}
}
