package interop;

@RustDerive(Clone=true, PartialEq=true)
parcelable Outer {
    enum Kind { PLAIN, FANCY = 4 }

    @RustDerive(Clone=true, PartialEq=true)
    parcelable Inner {
        @RustDerive(Clone=true, PartialEq=true)
        union Leaf {
            boolean flag;
            char letter;
        }

        Kind kind = Kind.FANCY;
        Leaf leaf;
    }

    Inner inner;
    Inner.Leaf[] leaves;
    @nullable(heap=true) Outer next;
}
