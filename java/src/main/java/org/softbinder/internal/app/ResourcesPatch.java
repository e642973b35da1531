package org.softbinder.internal.app;

import android.content.res.Resources;
import org.softbinder.internal.patch.Patch;

/** There are no resources, and each way to them says so. */
@Patch(value = Resources.class, keepsCode = false)
public final class ResourcesPatch {
    private ResourcesPatch() {}
}
