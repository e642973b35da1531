//! Holds softbinder against the kernel's driver, and against faulty clients.
