//! Divides the contacts into *tasks*, the units of parallel work. Each task sums its results in a
//! vector of its own, and those vectors are added in a fixed order, so the result does not depend
//! on the number of threads.

use super::{Contact, End};
use crate::fmm::SINGLE_ORDER_LIMIT;
use crate::harmonics::{Layout, count};
use crate::parallel;
use crate::simd::LANES;
use std::ops::Range;

/// The size of a task, as the number of coefficients on all ends of its contacts. This is about a
/// millisecond of work. Neighbouring contacts share spheres, so a task's vector is short.
const TASK_COEFFICIENTS: usize = 400_000;

/// The number of tasks for each thread whose vectors are in memory at once. Threads wait for each
/// other after such a wave, for up to one task, so fewer cost time and more cost memory. The result
/// does not depend on it.
const WAVE: usize = 4;

/// The most nodes (degrees at which the charge is sampled) that an end may have in a batch (one
/// contact in each SIMD lane). A batch builds and factorises its dense matrices in every product,
/// at a cost that grows as the cube of the nodes, while a contact that is solved alone keeps its
/// banded factor. Both solve the same equations.
const BATCH_NODES: f64 = 20.0;

/// The least relative errors of a batch in single and in double precision. They come from rounding
/// in the logarithms of the factorials.
const BATCH_ERRORS: [f64; 2] = [5e-6, 1e-11];

/// How a contact is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Method {
    /// In a [batch](super::batch), in single precision.
    Single,
    /// In a batch, in double precision.
    Double,
    /// One at a time, which works for any contact.
    Alone,
}

impl Method {
    /// The fastest method for a contact in a solve with this tolerance.
    pub(super) fn of(contact: &Contact, tolerance: f64) -> Self {
        let is_ordinary = |end: &End| {
            let degrees = 1..=SINGLE_ORDER_LIMIT;
            end.free.is_none() && end.response.salt == 0.0 && degrees.contains(&end.degree())
        };
        let error = tolerance.min(contact.precision);
        match contact.ends.iter().all(is_ordinary) && contact.nodes() <= BATCH_NODES {
            true if error >= BATCH_ERRORS[0] => Self::Single,
            true if error >= BATCH_ERRORS[1] => Self::Double,
            _ => Self::Alone,
        }
    }
}

/// Consecutive contacts that agree in `method` and `is_weak`, and the layout of a short vector for
/// their sites.
pub(super) struct Task {
    pub(super) contacts: Range<usize>,
    pub(super) method: Method,
    /// Whether the contacts add so little that an approximate product leaves them out.
    pub(super) is_weak: bool,
    /// The task's sites in ascending order, each with its part of that vector. The parts are padded
    /// to a multiple of `LANES`.
    sites: Vec<(usize, Range<usize>)>,
    /// The start of that part for each end of its contacts.
    pub(super) places: Vec<[usize; 2]>,
}

impl Task {
    fn new(range: Range<usize>, contacts: &[&Contact], method: Method) -> Self {
        let ends = contacts.iter().flat_map(|contact| &contact.ends);
        let mut sizes = Vec::from_iter(ends.map(|end| (end.site, count(end.degree()))));
        sizes.sort_unstable();
        sizes.dedup();
        let mut next = 0;
        let sites = Vec::from_iter(sizes.into_iter().map(|(site, size)| {
            let start = next;
            next += size.next_multiple_of(LANES);
            (site, start..start + size)
        }));
        let place = |end: &End| sites[sites.partition_point(|own| own.0 < end.site)].1.start;
        Self {
            contacts: range,
            method,
            is_weak: contacts[0].is_weak,
            places: Vec::from_iter(
                contacts
                    .iter()
                    .map(|contact| contact.ends.each_ref().map(place)),
            ),
            sites,
        }
    }

    pub(super) fn sites(&self) -> impl Iterator<Item = (usize, Range<usize>)> + '_ {
        self.sites.iter().cloned()
    }

    /// The length of its vector.
    pub(super) fn len(&self) -> usize {
        let end = self.sites.last().map_or(0, |site| site.1.end);
        end.next_multiple_of(LANES)
    }
}

/// Returns the order in which to keep the contacts, and the tasks for that order. Neighbours in
/// `list` should be close in space.
///
/// Within a task the contacts are sorted by their degrees and numbers of nodes, so that those in
/// one batch have similar sizes.
pub(super) fn deal(list: &[Contact], tolerance: f64) -> (Vec<usize>, Vec<Task>) {
    let mut methods = Vec::from_iter(list.iter().map(|contact| Method::of(contact, tolerance)));
    // A batch costs the same however few lanes it fills, so if there are too few contacts to
    // fill one, all are solved alone.
    if methods
        .iter()
        .filter(|&&method| method != Method::Alone)
        .count()
        < LANES
    {
        methods.fill(Method::Alone);
    }
    let kind = |k: usize| (list[k].is_weak, methods[k]);
    let (mut order, mut starts, mut work) = (Vec::from_iter(0..list.len()), vec![0], 0);
    order.sort_by_key(|&k| kind(k));
    for (end, &k) in (1..).zip(&order) {
        work += count(list[k].ends[0].degree()) + count(list[k].ends[1].degree());
        let is_full = work >= TASK_COEFFICIENTS && (end - starts[starts.len() - 1]) % LANES == 0;
        if is_full || order.get(end).is_none_or(|&next| kind(next) != kind(k)) {
            starts.push(end);
            work = 0;
        }
    }
    for own in parallel::parts(&starts, &mut order) {
        own.sort_by_cached_key(|&k| {
            (
                list[k].ends.each_ref().map(End::degree),
                list[k].nodes() as usize,
            )
        });
    }
    let tasks = parallel::map(starts.len() - 1, 1, |task| {
        let range = starts[task]..starts[task + 1];
        let contacts = Vec::from_iter(order[range.clone()].iter().map(|&k| &list[k]));
        Task::new(range, &contacts, methods[order[starts[task]]])
    });
    (order, tasks)
}

/// The work of a task. It gives the task's vector, and a result for each contact or none.
pub(super) type Run<'a, R> = dyn Fn(&Task) -> (Vec<f64>, Vec<R>) + Sync + 'a;

/// Adds to `output` the vector that `run` gives for each of the `tasks`, and returns its other
/// results in their order.
pub(super) fn sum<R: Send>(
    tasks: &[Task],
    (layout, output): (&Layout, &mut [f64]),
    run: &Run<'_, R>,
) -> Vec<R> {
    let mut all = Vec::new();
    for wave in tasks.chunks(WAVE * parallel::threads_for(tasks.len())) {
        let outcomes = parallel::map(wave.len(), 1, |k| run(&wave[k]));
        for (task, (sums, results)) in wave.iter().zip(outcomes) {
            for (site, range) in task.sites() {
                let own = output[layout.range(site)].iter_mut();
                own.zip(&sums[range]).for_each(|(own, sum)| *own += sum);
            }
            all.extend(results);
        }
    }
    all
}
