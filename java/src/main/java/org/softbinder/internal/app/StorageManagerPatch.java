package org.softbinder.internal.app;

import android.os.storage.StorageManager;
import org.softbinder.internal.patch.Patch;

/** There is no external storage, and {@code Environment} asks here for it. */
@Patch(value = StorageManager.class, keepsCode = false)
public final class StorageManagerPatch {
    private StorageManagerPatch() {}
}
