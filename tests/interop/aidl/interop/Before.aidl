package interop;

/** The first version of a parcelable. `After` stands for its second. */
@RustDerive(Clone=true, PartialEq=true)
parcelable Before {
    int id;
}
