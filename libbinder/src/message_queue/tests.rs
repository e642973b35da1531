use std::os::unix::fs::FileExt;
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::plan::Grantor;
use super::*;
use crate::Parcel;

const PATIENCE: Option<Duration> = Some(Duration::from_secs(60));

#[derive(Debug, PartialEq)]
struct Reading {
    is_valid: bool,
    time: i64,
    axes: [i16; 3],
}
crate::fixed_size!(
    struct Reading {
        is_valid: bool,
        time: i64,
        axes: [i16; 3],
    }
);

#[derive(Debug, PartialEq)]
enum Event {
    Code(i8),
    Reading(Reading),
}
crate::fixed_size!(union Event { 0 => Code(i8), 1 => Reading(Reading) });

fn memory<T>(queue: &MessageQueue<T>) -> std::fs::File {
    queue.ring.plan().handle.files[0].try_clone().unwrap().into()
}

fn code<T>(outcome: Result<T>) -> Option<StatusCode> {
    outcome.err()?.transaction_error()
}

#[test]
fn the_memory_has_androids_layout() {
    let mut queue = MessageQueue::synchronized(1).unwrap();
    let reading = Reading { is_valid: true, time: 2, axes: [3, 4, 5] };
    queue.write_blocking(&[Event::Reading(reading)], None).unwrap();

    let places: Vec<_> =
        queue.ring.plan().grantors.iter().map(|it| (it.offset, it.extent)).collect();
    assert_eq!(places, [(0, 8), (8, 8), (16, 32), (48, 4)]);
    let mut bytes = [0; 56];
    memory(&queue).read_exact_at(&mut bytes, 0).unwrap();
    let words: Vec<_> = bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect();
    assert_eq!(words, [0, 32, 1, 1, 2, 0x5_0004_0003, 2]);
}

/// Stands for a generated `MQDescriptor`, and keeps its bytes.
#[derive(Default)]
struct Descriptor(Parcel);

impl ParcelableMetadata for Descriptor {
    const DESCRIPTOR: &'static str = "android.hardware.common.fmq.MQDescriptor";
}

impl Parcelable for Descriptor {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.append_from(&self.0, 0..self.0.data_size())
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        self.0 = parcel.clone();
        Ok(())
    }
}

#[test]
fn a_descriptor_has_aidls_bytes_and_leads_to_the_queue() {
    let mut writer = MessageQueue::<i16>::unsynchronized(3).unwrap();
    writer.write(&[5]).unwrap();
    let descriptor: Descriptor = writer.descriptor().unwrap();

    let words: Vec<_> =
        descriptor.0.as_bytes().as_chunks().0.iter().copied().map(i32::from_ne_bytes).collect();
    let grantors =
        [(0, 8), (8, 8), (16, 6), (24, 4)].map(|(offset, extent)| [1, 20, 0, offset, extent, 0]);
    assert_eq!(words[1..26], [&[4], grantors.as_flattened()].concat());
    assert!(words.ends_with(&[0, 2, 2]), "no ints, the quantum, the flavor");

    let mut message = [0];
    MessageQueue::<i16>::open(&descriptor).unwrap().read(&mut message).unwrap();
    assert_eq!(message, [5]);
    assert_eq!(code(MessageQueue::<i32>::open(&descriptor)), Some(StatusCode::BadValue));
}

#[test]
fn a_bad_tag_or_bool_is_refused_and_used_up() {
    for offset in [16, 24] {
        let mut queue = MessageQueue::synchronized(2).unwrap();
        let reading = Reading { is_valid: true, time: 2, axes: [3, 4, 5] };
        queue.write(&[Event::Reading(reading), Event::Code(7)]).unwrap();
        memory(&queue).write_all_at(&[2], offset).unwrap();

        let mut events = [Event::Code(0)];
        assert_eq!(code(queue.read(&mut events)), Some(StatusCode::BadValue));
        queue.read(&mut events).unwrap();
        assert_eq!(events, [Event::Code(7)]);
    }
}

#[test]
fn limits_and_timeouts_fail_without_effect() {
    let (mut queue, moment) =
        (MessageQueue::synchronized(2).unwrap(), Some(Duration::from_millis(1)));
    assert_eq!(code(queue.read(&mut [0])), Some(StatusCode::WouldBlock));
    assert_eq!(code(queue.read_blocking(&mut [0], moment)), Some(StatusCode::TimedOut));
    assert_eq!(code(queue.write_blocking(&[1, 2, 3], None)), Some(StatusCode::BadValue));
    queue.write(&[1, 2]).unwrap();
    assert_eq!(code(queue.write_blocking(&[3], moment)), Some(StatusCode::TimedOut));
    assert_eq!((queue.available_to_read().unwrap(), queue.available_to_write().unwrap()), (2, 0));
    for capacity in [0, 1 << 29, usize::MAX] {
        assert_eq!(code(MessageQueue::<i32>::synchronized(capacity)), Some(StatusCode::BadValue));
    }
}

#[test]
fn an_overtaken_reader_fails_once() {
    let mut writer = MessageQueue::unsynchronized(2).unwrap();
    let (mut quick, mut slow) = (writer.try_clone().unwrap(), writer.try_clone().unwrap());
    let mut message = [0];
    for sent in 1..=4 {
        writer.write(&[sent]).unwrap();
        quick.read(&mut message).unwrap();
        assert_eq!(message, [sent]);
        if sent == 3 {
            assert_eq!(code(slow.read(&mut message)), Some(StatusCode::NotEnoughData));
        }
    }
    slow.read(&mut message).unwrap();
    assert_eq!(message, [4]);
    assert_eq!(code(slow.read_blocking(&mut message, None)), Some(StatusCode::InvalidOperation));
}

#[test]
fn a_corrupt_descriptor_is_refused() {
    let corruptions: [fn(&mut Plan); 13] = [
        |plan| plan.grantors.truncate(2),
        |plan| plan.handle.files = Default::default(),
        |plan| plan.quantum = 0,
        |plan| plan.quantum = 8,
        |plan| plan.grantors[0].file = -1,
        |plan| plan.grantors[1].extent = 4,
        |plan| plan.grantors[1].offset = 4,
        |plan| plan.grantors[2].offset = -8,
        |plan| plan.grantors[2].extent = 0,
        |plan| plan.grantors[2].extent = 6,
        |plan| plan.grantors[2].extent = i64::MIN,
        |plan| plan.grantors[2].extent = 1 << 20,
        |plan| plan.grantors[3] = Grantor { file: 0, offset: 1 << 20, extent: 4 },
    ];
    let queue = MessageQueue::<i32>::synchronized(4).unwrap();
    for (index, corrupt) in corruptions.into_iter().enumerate() {
        let mut plan = queue.ring.plan().clone();
        corrupt(&mut plan);
        assert_eq!(code(MessageQueue::<i32>::of(plan)), Some(StatusCode::BadValue), "{index}");
    }
    assert!(memory(&queue).set_len(0).is_err());
}

fn counter() -> impl Strategy<Value = u64> {
    prop_oneof![0..64_u64, u64::MAX - 64..=u64::MAX, any::<u64>()]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Batches of up to half the ring cannot leave both ends waiting.
    #[test]
    fn order_holds_under_blocking_and_wrap_around(
        capacity in 1..20_usize,
        batches in [0..10_usize, 0..10],
        sent in prop::collection::vec(any::<[u8; 3]>(), 0..100),
    ) {
        let [written, read] = batches.map(|batch| 1 + batch % capacity.div_ceil(2));
        let mut writer = MessageQueue::synchronized(capacity).unwrap();
        let (mut reader, mut received) = (writer.try_clone().unwrap(), vec![[0; 3]; sent.len()]);
        std::thread::scope(|scope| {
            scope.spawn(|| sent.chunks(written).for_each(|it| writer.write_blocking(it, PATIENCE).unwrap()));
            received.chunks_mut(read).for_each(|it| reader.read_blocking(it, PATIENCE).unwrap());
        });
        prop_assert_eq!(received, sent);
    }

    #[test]
    fn only_possible_counters_are_accepted(read in counter(), ahead in prop_oneof![0..32_u64, counter()]) {
        let mut queue = MessageQueue::<i16>::synchronized(7).unwrap();
        let counters = [read, read.wrapping_add(ahead)].map(u64::to_ne_bytes);
        memory(&queue).write_all_at(counters.as_flattened(), 0).unwrap();
        if read % 2 == 0 && ahead % 2 == 0 && ahead <= 14 {
            queue.write(&vec![1; 7 - ahead as usize / 2]).unwrap();
            queue.read(&mut [0; 7]).unwrap();
        } else {
            prop_assert_eq!(code(queue.write_blocking(&[1], None)), Some(StatusCode::BadValue));
            prop_assert_eq!(code(queue.read_blocking(&mut [0], None)), Some(StatusCode::BadValue));
        }
    }
}
