//! Implements [`Team`], the communication between ranks, with MPI.
//!
//! A communicator may not leave its thread, but the far field's precomputed plan holds the team and
//! must be `Send`. So the communicator is kept in a thread-local variable of the thread that
//! started the solve, which makes every collective call, and the team is only a handle to it. That
//! variable is a stack, since a waiting rayon worker may begin another solve.

use super::team::Team;
use crate::model::Item;
use crate::parallel::Serial;
use crate::peers::Reduction;
use crate::results::Error;
use mpi::collective::SystemOperation;
use mpi::datatype::{Partition, PartitionMut};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use std::cell::RefCell;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Once};

/// The most numbers that one MPI call may carry, since MPI keeps its counts in 32 bits.
const CALL_LIMIT: usize = 1 << 30;

thread_local! {
    static COMMUNICATORS: RefCell<Vec<SimpleCommunicator>> = const { RefCell::new(Vec::new()) };
}

/// The team: a handle to the communicator on top of this thread's stack.
#[derive(Debug)]
pub(super) struct Ranks {
    rank: usize,
    size: usize,
    bytes_received: AtomicU64,
}

/// Keeps a duplicate of the caller's communicator for the length of a call.
pub(super) struct Connection {
    /// Keeps the solve on one thread, if MPI allows no other threads.
    _serial: Option<Serial>,
    pub(super) team: Arc<Ranks>,
}

impl Connection {
    pub(super) fn open(communicator: &impl Communicator) -> Result<Self, Error> {
        Item::Problem.refuse(
            communicator.test_inter(),
            "is given an inter-communicator; merge its two groups first",
        )?;
        let rank = communicator.rank() as usize;
        let size = communicator.size() as usize;
        COMMUNICATORS.with_borrow_mut(|stack| stack.push(communicator.duplicate()));
        let is_single = mpi::environment::threading_support() == mpi::Threading::Single;
        if is_single && rank == 0 {
            static WARNING: Once = Once::new();
            WARNING.call_once(|| log::warn!("MPI has granted only Threading::Single, so each rank solves on one thread; ask it for Threading::Funneled"));
        }
        Ok(Self {
            _serial: is_single.then(Serial::begin),
            team: Arc::new(Ranks {
                rank,
                size,
                bytes_received: 0.into(),
            }),
        })
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        COMMUNICATORS.with_borrow_mut(|stack| drop(stack.pop()));
    }
}

impl Ranks {
    fn with<R>(&self, call: impl FnOnce(&SimpleCommunicator) -> R) -> R {
        COMMUNICATORS.with_borrow(|stack| {
            call(
                stack
                    .last()
                    .expect("only a call with a connection uses its team"),
            )
        })
    }

    /// The number of ranks that share this rank's memory, itself included. All ranks call this
    /// together.
    pub(super) fn on_this_node(&self) -> u64 {
        self.with(|world| world.split_shared(world.rank()).size() as u64)
    }

    /// The bytes received in exchanges so far.
    pub(super) fn traffic(&self) -> u64 {
        self.bytes_received.load(Ordering::Relaxed)
    }
}

/// The counts and displacements of consecutive pieces.
fn extents(lengths: impl Iterator<Item = usize>) -> (Vec<i32>, Vec<i32>) {
    lengths
        .scan(0, |start, length| {
            Some((
                length as i32,
                std::mem::replace(start, *start + length as i32),
            ))
        })
        .unzip()
}

impl Reduction for Ranks {
    /// Merges up a binomial tree and broadcasts the result. MPI's own reduction may round
    /// differently on each rank.
    fn reduce(&self, values: &mut [f64], merge: fn(f64, f64) -> f64) {
        self.with(|world| {
            let mut theirs = vec![0.0; values.len()];
            for step in (0..self.size.next_power_of_two().ilog2()).map(|level| 1 << level) {
                if self.rank & step != 0 {
                    world
                        .process_at_rank((self.rank - step) as i32)
                        .send(&*values);
                    break;
                }
                if self.rank + step < self.size {
                    world
                        .process_at_rank((self.rank + step) as i32)
                        .receive_into(&mut theirs[..]);
                    for (own, &other) in values.iter_mut().zip(&theirs) {
                        *own = merge(*own, other);
                    }
                }
            }
            world.process_at_rank(0).broadcast_into(values);
        });
    }
}

impl Team for Ranks {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn gather(&self, own: &[f64]) -> Vec<Vec<f64>> {
        let mut all = vec![0.0; own.len() * self.size];
        self.with(|world| world.all_gather_into(own, &mut all[..]));
        (0..self.size)
            .map(|rank| all[rank * own.len()..][..own.len()].to_vec())
            .collect()
    }

    fn count(&self, values: &mut [f64]) {
        let own = values.to_vec();
        self.with(|world| world.all_reduce_into(&own[..], values, SystemOperation::sum()));
    }

    fn exchange(&self, mut outgoing: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
        let mut incoming = vec![Vec::new(); self.size];
        incoming[self.rank] = std::mem::take(&mut outgoing[self.rank]);
        let sent: Vec<u64> = outgoing
            .iter()
            .map(|message| message.len() as u64)
            .collect();
        let mut expected = vec![0_u64; self.size];
        let mut longest = 0_u64;
        self.with(|world| {
            world.all_to_all_into(&sent[..], &mut expected[..]);
            world.all_reduce_into(
                sent.iter().max().unwrap_or(&0),
                &mut longest,
                SystemOperation::max(),
            );
        });
        let step = CALL_LIMIT / self.size;
        for done in (0..longest as usize).step_by(step) {
            let piece = |length: &u64| (*length as usize).saturating_sub(done).min(step);
            let send = extents(sent.iter().map(piece));
            let receive = extents(expected.iter().map(piece));
            let pieces = outgoing
                .iter()
                .zip(&send.0)
                .map(|(message, &count)| &message[done.min(message.len())..][..count as usize]);
            let out = Vec::from_iter(pieces).concat();
            let mut arrived = vec![0.0; expected.iter().map(piece).sum()];
            self.with(|world| {
                let mut into = PartitionMut::new(&mut arrived[..], &receive.0[..], &receive.1[..]);
                world.all_to_all_varcount_into(
                    &Partition::new(&out[..], &send.0[..], &send.1[..]),
                    &mut into,
                );
            });
            for (message, (&count, &start)) in
                incoming.iter_mut().zip(receive.0.iter().zip(&receive.1))
            {
                message.extend(&arrived[start as usize..][..count as usize]);
            }
        }
        self.bytes_received
            .fetch_add(8 * expected.iter().sum::<u64>(), Ordering::Relaxed);

        incoming
    }
}
