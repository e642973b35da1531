//! [`FixedSize`]: messages in the bytes that C++ gives them.
//!
//! A message is stored and loaded field by field, and never cast. So padding is zero, and a `bool` or
//! a union's tag from a peer is checked.

/// What a queue can carry: numbers, `bool`, arrays, and AIDL's enums and `@FixedSize` types.
///
/// Generated types implement it. For one of your own, use [`fixed_size!`](crate::fixed_size).
pub trait FixedSize: Sized {
    /// The type's size and alignment in C++.
    const LAYOUT: Layout;

    /// Fills `bytes`, which are as many as the layout says, and zero.
    fn store(&self, bytes: &mut [u8]);

    /// `None` if the bytes, which are as many as the layout says, are no value of the type.
    fn load(bytes: &[u8]) -> Option<Self>;
}

/// A size and an alignment, by the rules of C++.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    size: usize,
    align: usize,
}

impl Layout {
    /// In bytes, with the padding at the end.
    pub const fn size(self) -> usize {
        self.size
    }

    /// A struct with these fields. An empty one takes a byte.
    pub const fn of_struct(fields: &[Self]) -> Self {
        let (mut end, mut at) = (0_usize, 0);
        while at < fields.len() {
            end = end.next_multiple_of(fields[at].align) + fields[at].size;
            at += 1;
        }
        let align = Self::of_union(fields).align;
        Self { size: if end == 0 { 1 } else { end.next_multiple_of(align) }, align }
    }

    /// An untagged union of these members.
    pub const fn of_union(members: &[Self]) -> Self {
        let (mut size, mut align, mut at) = (1_usize, 1, 0);
        while at < members.len() {
            let member = members[at];
            size = if member.size > size { member.size } else { size };
            align = if member.align > align { member.align } else { align };
            at += 1;
        }
        Self { size: size.next_multiple_of(align), align }
    }
}

/// Walks the fields of a struct, for [`fixed_size!`](crate::fixed_size).
#[derive(Debug, Default)]
pub struct Fields {
    end: usize,
}

impl Fields {
    #[inline]
    fn advance(&mut self, layout: Layout) -> std::ops::Range<usize> {
        let start = self.end.next_multiple_of(layout.align);
        self.end = start + layout.size;
        start..self.end
    }

    /// Stores the next field of the struct in `bytes`.
    #[inline]
    pub fn store<T: FixedSize>(&mut self, value: &T, bytes: &mut [u8]) {
        value.store(&mut bytes[self.advance(T::LAYOUT)]);
    }

    /// Loads the next field of the struct in `bytes`.
    #[inline]
    pub fn load<T: FixedSize>(&mut self, bytes: &[u8]) -> Option<T> {
        T::load(bytes.get(self.advance(T::LAYOUT))?)
    }

    /// Stores a union. The byte of its tag is padded to the alignment of its `members`.
    pub fn store_member<T: FixedSize>(tag: u8, members: Layout, value: &T, bytes: &mut [u8]) {
        bytes[0] = tag;
        Self { end: members.align }.store(value, bytes);
    }

    /// Loads the member of a union.
    pub fn load_member<T: FixedSize>(members: Layout, bytes: &[u8]) -> Option<T> {
        Self { end: members.align }.load(bytes)
    }
}

macro_rules! numbers {
    ($($type:ty),*) => {$(
        impl FixedSize for $type {
            // AIDL aligns each number to its size, on 32-bit CPUs too.
            const LAYOUT: Layout = Layout { size: size_of::<Self>(), align: size_of::<Self>() };

            #[inline]
            fn store(&self, bytes: &mut [u8]) {
                bytes.copy_from_slice(&self.to_ne_bytes());
            }

            #[inline]
            fn load(bytes: &[u8]) -> Option<Self> {
                bytes.try_into().ok().map(Self::from_ne_bytes)
            }
        }
    )*};
}

numbers!(i8, u8, i16, u16, i32, u32, i64, u64, f32, f64);

impl FixedSize for bool {
    const LAYOUT: Layout = u8::LAYOUT;

    #[inline]
    fn store(&self, bytes: &mut [u8]) {
        u8::from(*self).store(bytes);
    }

    #[inline]
    fn load(bytes: &[u8]) -> Option<Self> {
        u8::load(bytes).filter(|&byte| byte <= 1).map(|byte| byte == 1)
    }
}

impl<T: FixedSize, const N: usize> FixedSize for [T; N] {
    const LAYOUT: Layout = Layout { size: N * T::LAYOUT.size, align: T::LAYOUT.align };

    fn store(&self, bytes: &mut [u8]) {
        let mut elements = Fields::default();
        self.iter().for_each(|element| elements.store(element, bytes));
    }

    fn load(bytes: &[u8]) -> Option<Self> {
        let mut elements = Fields::default();
        let loaded: [Option<T>; N] = std::array::from_fn(|_| elements.load(bytes));
        loaded.iter().all(Option::is_some).then(|| loaded.map(|it| it.expect("all are there")))
    }
}

/// Implements [`FixedSize`](crate::message_queue::FixedSize) for a type, given its fields in the
/// order of C++.
///
/// ```
/// use softbinder::message_queue::FixedSize;
///
/// struct Unit(i8);
/// softbinder::fixed_size!(struct Unit { 0: i8 });
///
/// struct Sample { unit: Unit, values: [f32; 3] }
/// softbinder::fixed_size!(struct Sample { unit: Unit, values: [f32; 3] });
///
/// // AIDL's union: a byte for the tag, and then the member.
/// enum Event { Sample(Sample), Dropped(i64) }
/// softbinder::fixed_size!(union Event { 0 => Sample(Sample), 1 => Dropped(i64) });
///
/// assert_eq!(Event::LAYOUT.size(), 24);
/// ```
#[macro_export]
macro_rules! fixed_size {
    // Hygiene does not keep a user's constant from turning a local of the same name into a pattern.
    (struct $name:ty { $($field:tt: $type:ty),* $(,)? }) => {
        #[allow(unused_mut, unused_variables, clippy::init_numbered_fields)]
        impl $crate::message_queue::FixedSize for $name {
            const LAYOUT: $crate::message_queue::Layout = $crate::message_queue::Layout::of_struct(
                &[$(<$type as $crate::message_queue::FixedSize>::LAYOUT),*],
            );

            fn store(&self, __bytes: &mut [::core::primitive::u8]) {
                let mut __fields = <$crate::message_queue::Fields as ::core::default::Default>::default();
                $(__fields.store::<$type>(&self.$field, __bytes);)*
            }

            fn load(__bytes: &[::core::primitive::u8]) -> ::core::option::Option<Self> {
                let mut __fields = <$crate::message_queue::Fields as ::core::default::Default>::default();
                ::core::option::Option::Some(Self { $($field: __fields.load(__bytes)?),* })
            }
        }
    };
    (union $name:ty { $($tag:literal => $variant:ident($type:ty)),* $(,)? }) => {
        const _: () = {
            const __UNION_MEMBERS: $crate::message_queue::Layout = $crate::message_queue::Layout::of_union(
                &[$(<$type as $crate::message_queue::FixedSize>::LAYOUT),*],
            );

            impl $crate::message_queue::FixedSize for $name {
                const LAYOUT: $crate::message_queue::Layout = $crate::message_queue::Layout::of_struct(
                    &[<::core::primitive::u8 as $crate::message_queue::FixedSize>::LAYOUT, __UNION_MEMBERS],
                );

                fn store(&self, __bytes: &mut [::core::primitive::u8]) {
                    match self {
                        $(Self::$variant(__value) => {
                            $crate::message_queue::Fields::store_member::<$type>($tag, __UNION_MEMBERS, __value, __bytes)
                        })*
                    }
                }

                fn load(__bytes: &[::core::primitive::u8]) -> ::core::option::Option<Self> {
                    match *__bytes.first()? {
                        $($tag => $crate::message_queue::Fields::load_member(__UNION_MEMBERS, __bytes).map(Self::$variant),)*
                        _ => ::core::option::Option::None,
                    }
                }
            }
        };
    };
}
