package interop;

@RustDerive(Clone=true, PartialEq=true)
parcelable Tagged<T> {
    int id;
}
