package interop;

@Backing(type="int")
enum Flags { READ = 1 << 0, WRITE = 1 << 1, BOTH = READ | WRITE, SIGN = 1 << 31, ALL = ~0 }
