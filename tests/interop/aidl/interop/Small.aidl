package interop;

@Backing(type="byte")
enum Small { LOWEST = -128, NEXT, ZERO = 0, HIGHEST = 127 }
