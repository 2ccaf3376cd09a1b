//! Descriptions as bytes, which is how generated code carries a program and its plan.
//!
//! The bytes are written and read by one version of dlc, so they have no version of their own.
//! Numbers are spelt in printable ASCII, which keeps the literal that holds them short. serde would
//! do the job, but every user's first build would have to compile it.

use std::marker::PhantomData;

/// The source that defines a program's bytes. Two versions of dlc that agree on it can exchange them.
pub const DEFINITION: [&str; 7] = [
    include_str!("builtin.rs"),
    include_str!("io.rs"),
    include_str!("program.rs"),
    include_str!("rule.rs"),
    include_str!("source.rs"),
    include_str!("table.rs"),
    include_str!("wire.rs"),
];

/// A type that can be written as bytes and read back.
pub trait Wire: Sized {
    fn write(&self, out: &mut Vec<u8>);

    /// Takes a value off the front of `bytes`. `None` if `write` did not make them.
    fn read(bytes: &mut &[u8]) -> Option<Self>;

    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.write(&mut bytes);
        bytes
    }

    fn from_bytes(mut bytes: &[u8]) -> Option<Self> {
        Self::read(&mut bytes).filter(|_| bytes.is_empty())
    }
}

/// A number is its digits in base 32, the lowest first. The highest is spelt from `LAST_DIGITS`,
/// and the others from `EARLIER_DIGITS`.
const LAST_DIGITS: u8 = b'0';
const EARLIER_DIGITS: u8 = b'_';

impl Wire for u64 {
    fn write(&self, out: &mut Vec<u8>) {
        let mut rest = *self;
        while rest >= 32 {
            out.push(EARLIER_DIGITS + (rest % 32) as u8);
            rest /= 32;
        }
        out.push(LAST_DIGITS + rest as u8);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        let mut value = 0;
        for shift in (0..Self::BITS).step_by(5) {
            let digit = *bytes.split_off_first()?;
            if digit < EARLIER_DIGITS {
                return Some(value | Self::from(digit.checked_sub(LAST_DIGITS)?) << shift);
            }
            value |= Self::from(digit - EARLIER_DIGITS) << shift;
        }
        None
    }
}

macro_rules! narrower_numbers {
    ($($type:ty),*) => {$(
        impl Wire for $type {
            fn write(&self, out: &mut Vec<u8>) {
                (*self as u64).write(out);
            }

            fn read(bytes: &mut &[u8]) -> Option<Self> {
                u64::read(bytes)?.try_into().ok()
            }
        }
    )*};
}

narrower_numbers!(u8, u32, usize);

impl Wire for bool {
    fn write(&self, out: &mut Vec<u8>) {
        u64::from(*self).write(out);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Some(u64::read(bytes)? != 0)
    }
}

fn write_run(run: &[u8], out: &mut Vec<u8>) {
    run.len().write(out);
    out.extend_from_slice(run);
}

fn read_run<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::read(bytes)?;
    bytes.split_off(..length)
}

impl Wire for String {
    fn write(&self, out: &mut Vec<u8>) {
        write_run(self.as_bytes(), out);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Self::from_utf8(read_run(bytes)?.to_vec()).ok()
    }
}

/// A value that stays in its bytes until it is wanted.
pub struct Packed<T>(Box<[u8]>, PhantomData<T>);

impl<T: Wire> Packed<T> {
    pub fn new(value: &T) -> Self {
        Self(value.to_bytes().into(), PhantomData)
    }

    pub fn unpack(&self) -> T {
        T::from_bytes(&self.0).expect("these are the bytes of such a value")
    }
}

impl<T> Wire for Packed<T> {
    fn write(&self, out: &mut Vec<u8>) {
        write_run(&self.0, out);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Some(Self(read_run(bytes)?.into(), PhantomData))
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn write(&self, out: &mut Vec<u8>) {
        self.len().write(out);
        self.iter().for_each(|item| item.write(out));
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        let count = usize::read(bytes)?;
        let mut items = Self::with_capacity(count.min(bytes.len()));
        for _ in 0..count {
            items.push(T::read(bytes)?);
        }
        Some(items)
    }
}

impl<T: Wire> Wire for Option<T> {
    fn write(&self, out: &mut Vec<u8>) {
        self.is_some().write(out);
        self.iter().for_each(|item| item.write(out));
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        if bool::read(bytes)? { T::read(bytes).map(Some) } else { Some(None) }
    }
}

impl<First: Wire, Second: Wire> Wire for (First, Second) {
    fn write(&self, out: &mut Vec<u8>) {
        self.0.write(out);
        self.1.write(out);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Some((First::read(bytes)?, Second::read(bytes)?))
    }
}

/// Implements [`Wire`] from a list of each type's fields or variants. A list that leaves one out
/// does not compile.
#[macro_export]
macro_rules! wire {
    () => {};
    (struct $name:ident { $($field:ident),* $(,)? } $($rest:tt)*) => {
        impl $crate::wire::Wire for $name {
            fn write(&self, out: &mut Vec<u8>) {
                $($crate::wire::Wire::write(&self.$field, out);)*
            }

            fn read(bytes: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: $crate::wire::Wire::read(bytes)?),* })
            }
        }
        $crate::wire!($($rest)*);
    };
    (enum $name:ident {
        $($variant:ident $(($($item:ident),*))? $({ $($field:ident),* })?),* $(,)?
    } $($rest:tt)*) => {
        const _: () = {
            enum Tag { $($variant),* }

            impl $crate::wire::Wire for $name {
                fn write(&self, out: &mut Vec<u8>) {
                    match self {$(
                        Self::$variant $(($($item),*))? $({ $($field),* })? => {
                            $crate::wire::Wire::write(&(Tag::$variant as u64), out);
                            $($($crate::wire::Wire::write($item, out);)*)?
                            $($($crate::wire::Wire::write($field, out);)*)?
                        }
                    )*}
                }

                fn read(bytes: &mut &[u8]) -> Option<Self> {
                    let tag: u64 = $crate::wire::Wire::read(bytes)?;
                    $(if tag == Tag::$variant as u64 {
                        $($(let $item = $crate::wire::Wire::read(bytes)?;)*)?
                        $($(let $field = $crate::wire::Wire::read(bytes)?;)*)?
                        return Some(Self::$variant $(($($item),*))? $({ $($field),* })?);
                    })*
                    None
                }
            }
        };
        $crate::wire!($($rest)*);
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_come_back_from_printable_bytes() {
        let numbers = vec![0, 31, 32, 1023, 1024, u64::from(u32::MAX), u64::MAX];
        let bytes = numbers.to_bytes();
        assert!(bytes.iter().all(|byte| byte.is_ascii_graphic() && !b"\"\\".contains(byte)));
        assert_eq!(Vec::from_bytes(&bytes), Some(numbers));
    }

    #[test]
    fn bytes_that_are_cut_short_or_go_on_are_refused() {
        let bytes = vec![(Some("é".to_owned()), 70_000_u32)].to_bytes();
        let read = Vec::<(Option<String>, u32)>::from_bytes;
        assert!(read(&bytes).is_some());
        assert!((0..bytes.len()).all(|end| read(&bytes[..end]).is_none()));
        assert!(read(&[&bytes[..], b"0"].concat()).is_none());
    }

    #[test]
    fn a_packed_value_comes_back_and_leaves_what_follows_it() {
        let names = vec!["edge".to_owned(), String::new()];
        let bytes = (Packed::new(&names), 7_u32).to_bytes();
        let (packed, next) = <(Packed<Vec<String>>, u32)>::from_bytes(&bytes).unwrap();
        assert_eq!((packed.unpack(), next), (names, 7));
    }
}
