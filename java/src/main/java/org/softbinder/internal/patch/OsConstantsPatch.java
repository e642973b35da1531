package org.softbinder.internal.patch;

import android.system.OsConstants;
import org.softbinder.internal.runtime.Syscall;

/** The values are this machine's. */
@Patch(OsConstants.class)
public final class OsConstantsPatch {
    private OsConstantsPatch() {}

    public static void initConstants() {
        Syscall.setConstants(OsConstants.class);
    }
}
