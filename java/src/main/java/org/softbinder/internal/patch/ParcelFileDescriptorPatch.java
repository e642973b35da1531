package org.softbinder.internal.patch;

import android.os.ParcelFileDescriptor;

/** The class needs only {@link JdkExtensions}. */
@Patch(ParcelFileDescriptor.class)
public final class ParcelFileDescriptorPatch {
    private ParcelFileDescriptorPatch() {}
}
