package interop;

import interop.IListener;

/** A field of each kind that the driver translates. */
parcelable Live {
    @nullable IBinder binder;
    @nullable IListener listener;
    @nullable ParcelFileDescriptor file;
}
