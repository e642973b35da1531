//! HIDL's parcels without their `.hal` files. The buffers alone show where the strings are.

use std::collections::HashMap;

use softbinder_abi::hidl::{Buffer, HEADER_SIZE, Scattered, length_in};
use softbinder_abi::kernel::object::{BINDER_TYPE_FD, BINDER_TYPE_FDA, BINDER_TYPE_PTR};
use softbinder_abi::kernel::{BufferObject, FdArrayObject, FlatObject};

use super::call::Message;
use crate::parcel::{Fields, Value};

/// Deeper buffers are left as bytes. They could overflow the stack.
const MAX_DEPTH: usize = 32;

/// The scatter-gather buffers of a message, as far as they were recorded.
#[derive(Clone, Debug, Default)]
pub struct Buffers {
    pub offsets: Vec<u8>,
    pub size: u64,
    pub bytes: Vec<u8>,
}

/// The values of `message` from `start` on. They take `names`, and then their numbers.
pub fn fields(message: &Message, start: usize, names: &[&str]) -> Fields {
    let name = |index: usize| names.get(index).map_or_else(|| index.to_string(), |&it| it.into());
    let named = values(message, start).into_iter().enumerate();
    Fields { named: named.map(|(index, value)| (name(index), value)).collect(), rest: Vec::new() }
}

/// Each object is a value, and so is each run of bytes between them.
pub fn values(message: &Message, start: usize) -> Vec<Value> {
    let Buffers { offsets, bytes, .. } = &message.buffers;
    let scattered = Scattered { data: &message.data, offsets, bytes };
    let tree = Tree::new(scattered);
    let positions: Vec<_> = match offsets.is_empty() {
        true => message.nodes.iter().map(|&(offset, _)| offset as usize).collect(),
        false => scattered.positions().collect(),
    };
    let (mut values, mut done) = (Vec::new(), start);
    for (index, position) in positions.into_iter().enumerate() {
        let Some(kind) = message.data.get(position..).and_then(<[u8]>::first_chunk) else { break };
        values.extend(message.data.get(done..position).and_then(plain));
        let (size, value) = match u32::from_ne_bytes(*kind) {
            BINDER_TYPE_PTR => (size_of::<BufferObject>(), tree.root(index)),
            BINDER_TYPE_FDA => (size_of::<FdArrayObject>(), Some(Value::FileDescriptor)),
            BINDER_TYPE_FD => (size_of::<FlatObject>(), Some(Value::FileDescriptor)),
            _ => {
                let found = message.nodes.binary_search_by_key(&(position as u64), |it| it.0);
                let node = found.ok().map(|found| message.nodes[found].1.clone());
                (size_of::<FlatObject>(), Some(Value::Binder(node)))
            }
        };
        values.extend(value);
        done = position + size;
    }
    values.extend(message.data.get(done..).and_then(plain));
    values
}

/// A lone word is a number, a boolean or an enumerator, so it is shown as a number.
fn plain(bytes: &[u8]) -> Option<Value> {
    const NULL_BINDER: &[u8] = b"\x85*bs";
    match bytes {
        [] => None,
        &[a, b, c, d] => Some(Value::Integer(i32::from_ne_bytes([a, b, c, d]).into())),
        _ if bytes.len() == size_of::<FlatObject>() && bytes.starts_with(NULL_BINDER) => {
            Some(Value::Null)
        }
        _ => Some(Value::Undecoded(bytes.to_vec())),
    }
}

/// The buffers, by the object that points to them.
struct Tree<'a> {
    roots: HashMap<usize, Buffer<'a>>,
    children: HashMap<usize, Vec<(usize, Buffer<'a>)>>,
}

impl<'a> Tree<'a> {
    fn new(scattered: Scattered<'a>) -> Self {
        let mut tree = Self { roots: HashMap::new(), children: HashMap::new() };
        for buffer in scattered.buffers() {
            match buffer.parent {
                Some((parent, at)) => tree.children.entry(parent).or_default().push((at, buffer)),
                None => drop(tree.roots.insert(buffer.index, buffer)),
            }
        }
        tree
    }

    /// A string or a vector, which is only a header, or else a struct.
    fn root(&self, index: usize) -> Option<Value> {
        let mut parts = self.parts(self.roots.get(&index)?, 0)?;
        if parts.len() == 1 { parts.pop() } else { Some(Value::List(parts)) }
    }

    /// What the headers in `buffer` point to, and the bytes between them. `None` if it is cut off.
    fn parts(&self, buffer: &Buffer<'a>, depth: usize) -> Option<Vec<Value>> {
        let (bytes, mut parts, mut done) = (buffer.bytes?, Vec::new(), 0);
        let raw = |run: &[u8]| (!run.is_empty()).then(|| Value::Undecoded(run.to_vec()));
        let children = self.children.get(&buffer.index).filter(|_| depth < MAX_DEPTH);
        for (at, child) in children.into_iter().flatten() {
            let (Some(before), Some(length)) = (bytes.get(done..*at), length_in(bytes, *at)) else {
                break;
            };
            parts.extend(raw(before));
            parts.extend(match child.text().filter(|text| text.len() == length) {
                Some(text) => Some(Value::Text(text.to_owned())),
                None => self.parts(child, depth + 1).map(Value::List),
            });
            done = at + HEADER_SIZE;
        }
        parts.extend(raw(&bytes[done..]));
        Some(parts)
    }
}
