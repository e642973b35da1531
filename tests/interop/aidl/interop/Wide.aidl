package interop;

@Backing(type="long")
enum Wide { FIRST, FAR = 1L << 40, FARTHER, BELOW = -FAR }
