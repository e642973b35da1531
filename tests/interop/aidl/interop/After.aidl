package interop;

@RustDerive(Clone=true, PartialEq=true)
parcelable After {
    int id;
    String name = "unnamed";
    long[] history;
}
