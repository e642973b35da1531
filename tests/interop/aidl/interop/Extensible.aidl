package interop;

parcelable Extensible {
    int before;
    ParcelableHolder extension;
    int after;
}
