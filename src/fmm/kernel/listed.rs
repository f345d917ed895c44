//! Multipole-to-local translations along the neighbour lists of the particle–mesh method. Each
//! vector lane holds one target, and in *step* `k` each target takes its `k`-th nearest source.
//!
//! This keeps the lanes full, gives the pairs of a step similar distances and hence similar orders
//! (highest degrees), and avoids scattering the results. The sources are fetched by transposition.
//! The mesh supplies the smooth, long-range part of each interaction, so that part is subtracted
//! from each shift along the axis.

use super::frame::Direction;
use super::gather::gather;
use super::lanes::Lanes;
use super::radial::Screening;
use super::smooth::{SMOOTH_COUNT, Smooth};
use super::source::{Orders, factors, power_floor};
use super::tables::{Real, Scaling};
use super::work::{BATCH, Work, vectors};
use crate::geometry::lists::Entry;
use crate::geometry::{Ball, Salt};
use crate::harmonics::count;
use crate::simd::{LANES, Row};
use crate::vec3::{self, Vec3};

/// Where a source's multipole lies among the [`Records`]: its first vector, and its degree.
#[derive(Clone, Copy, Default)]
pub(in crate::fmm) struct Record {
    pub(in crate::fmm) start: u32,
    pub(in crate::fmm) degree: u32,
}

/// The multipoles of all sources, each times its radius and padded to whole vectors. `values`
/// starts with a zero multipole of the highest degree, which idle lanes read.
#[derive(Clone, Copy)]
pub(in crate::fmm) struct Records<'a, V> {
    pub(in crate::fmm) balls: &'a [Ball],
    pub(in crate::fmm) places: &'a [Record],
    pub(in crate::fmm) values: &'a [V],
}

/// The data that all translations of one product (one sum over all pairs) share. The translations
/// multiply the geometry's lengths by `zoom`.
pub(in crate::fmm) struct Listed<'a, N: Lanes> {
    pub(in crate::fmm) n: N,
    pub(in crate::fmm) sources: Records<'a, N::Vector>,
    /// The displacement of each image of the sources, indexed by `Entry::image`.
    pub(in crate::fmm) shifts: &'a [Vec3],
    pub(in crate::fmm) zoom: f64,
    pub(in crate::fmm) salt: Salt,
    /// The orders for each shell, a range of distances in the neighbour lists.
    pub(in crate::fmm) orders: &'a [Orders],
    pub(in crate::fmm) smooth: Option<&'a Smooth<N::Real>>,
}

/// The target of one lane.
#[derive(Clone, Copy, Default)]
pub(in crate::fmm) struct Target<'a> {
    pub(in crate::fmm) ball: Ball,
    /// The radius whose powers scale the target's sums. It can exceed the true radius, since the
    /// powers of a point charge's radius would leave the range of single precision.
    pub(in crate::fmm) scale: f64,
    /// The target's neighbour list.
    pub(in crate::fmm) entries: &'a [Entry],
}

/// One pair in each lane. An idle lane has a zero offset and the zero multipole.
#[derive(Clone, Copy)]
struct Step<T> {
    /// The offset from the source to the target, and the source's radius.
    lengths: [[T; 4]; LANES],
    /// The `Record::start` of each source.
    starts: [u32; LANES],
    /// The degree of each source.
    degrees: [u16; LANES],
    /// The shell of each pair's distance, or `u16::MAX` in an idle lane.
    shells: [u16; LANES],
    orders: Orders,
    /// Whether every source of the step has all the degrees up to `orders.source`.
    is_whole: bool,
}

/// The memory that the translations work in.
pub(in crate::fmm) struct Scratch<T> {
    work: Vec<Row>,
    smooth: Vec<Row>,
    steps: Vec<Step<T>>,
}

impl<T> Scratch<T> {
    pub(in crate::fmm) fn new() -> Self {
        Self {
            work: Vec::new(),
            smooth: Vec::new(),
            steps: Vec::new(),
        }
    }
}

impl<N: Lanes> Listed<'_, N> {
    /// Adds the local expansions up to `degree` to `rows`, with one target in each lane. Of the
    /// vectors that hold each coefficient, only the first is used, and so only the first `N::WIDTH`
    /// targets.
    #[inline(always)]
    pub(in crate::fmm) fn add(
        &self,
        targets: &[Target<'_>; LANES],
        degree: usize,
        scratch: &mut Scratch<N::Real>,
        rows: &mut [N::Vector],
    ) {
        let (n, salt) = (self.n, Salt(self.salt.0 / self.zoom));
        let steps = self.plan(targets, degree, &mut scratch.steps);
        let smooth = vectors::<N::Vector>(&mut scratch.smooth, (BATCH + 1) * SMOOTH_COUNT);
        let radii = [
            n.build(|lane| targets[lane].ball.radius * self.zoom),
            n.build(|lane| targets[lane].scale * self.zoom),
        ];
        for run in steps.chunk_by(|a, b| a.orders == b.orders) {
            let (mut work, batch) = Work::new(
                &mut scratch.work,
                run[0].orders.get(),
                run.len(),
                salt.is_some(),
            );
            work.weigh_multipoles_to_locals(n, 0);
            for steps in run.chunks(batch) {
                self.translate(steps, (radii, salt), &mut work, [smooth, rows]);
            }
        }
    }

    /// Builds the steps for these targets in `room`. Each step takes the orders of its nearest
    /// pair, limited to the degrees that its sources and targets have.
    #[inline(always)]
    fn plan<'b>(
        &self,
        targets: &[Target<'_>; LANES],
        degree: usize,
        room: &'b mut Vec<Step<N::Real>>,
    ) -> &'b [Step<N::Real>] {
        let (Records { balls, places, .. }, zero) = (self.sources, N::Real::narrow(0.0));
        let count = targets
            .iter()
            .map(|target| target.entries.len())
            .max()
            .unwrap_or(0);
        if room.len() < count {
            let (lengths, orders) = ([[zero; 4]; LANES], Orders::new(0, 0));
            room.resize(
                count,
                Step {
                    lengths,
                    starts: [0; LANES],
                    degrees: [0; LANES],
                    shells: [0; LANES],
                    orders,
                    is_whole: true,
                },
            );
        }
        let (steps, places) = (&mut room[..count], &places[..balls.len()]);
        for (lane, own) in targets[..N::WIDTH].iter().enumerate() {
            let Target {
                ball: target,
                entries,
                ..
            } = *own;
            for (step, entry) in steps.iter_mut().zip(entries) {
                let (ball, place) = (&balls[entry.source as usize], places[entry.source as usize]);
                let [x, y, z] = vec3::sub(
                    vec3::sub(target.center, self.shifts[usize::from(entry.image)]),
                    ball.center,
                );
                for (length, value) in step.lengths[lane].iter_mut().zip([x, y, z, ball.radius]) {
                    *length = N::Real::narrow(value * self.zoom);
                }
                (step.starts[lane], step.degrees[lane], step.shells[lane]) =
                    (place.start, place.degree as u16, entry.shell);
            }
            for step in &mut steps[entries.len()..] {
                (
                    step.lengths[lane],
                    step.starts[lane],
                    step.degrees[lane],
                    step.shells[lane],
                ) = ([zero; 4], 0, 0, u16::MAX);
            }
        }
        for step in &mut *steps {
            let (mut shell, mut most, mut least) = (u16::MAX, 0, u16::MAX);
            for lane in 0..N::WIDTH {
                (shell, most) = (shell.min(step.shells[lane]), most.max(step.degrees[lane]));
                least = least.min(if step.shells[lane] == u16::MAX {
                    u16::MAX
                } else {
                    step.degrees[lane]
                });
            }
            let wanted = self.orders[usize::from(shell)];
            step.orders = Orders::new(
                wanted.source.min(most).into(),
                degree.min(wanted.target.into()),
            );
            step.is_whole = least >= step.orders.source;
        }
        steps
    }

    /// Overwrites `rotated` with the multipoles of a step's sources.
    #[inline(always)]
    fn fetch(&self, step: &Step<N::Real>, rotated: &mut [N::Vector]) {
        let n = self.n;
        let values = self.sources.values;
        let tiles = rotated.len().div_ceil(N::WIDTH);
        if !step.is_whole {
            let record = |lane: usize| {
                bytemuck::cast_slice(
                    &values[step.starts[lane] as usize..]
                        [..count(step.degrees[lane].into()).div_ceil(N::WIDTH)],
                )
            };
            let records: [&[N::Real]; LANES] = std::array::from_fn(record);
            return gather(n, &records, rotated, 1);
        }
        let mut records = [&values[..tiles]; LANES];
        for lane in 0..N::WIDTH {
            records[lane] = &values[step.starts[lane] as usize..][..tiles];
        }
        for index in 0..tiles {
            let mut tile = [n.constant(0.0); LANES];
            for lane in 0..N::WIDTH {
                tile[lane] = records[lane][index];
            }
            n.transpose(&mut tile);
            let rest = &mut rotated[index * N::WIDTH..];
            match rest.get_mut(..N::WIDTH) {
                Some(part) => part.copy_from_slice(&tile[..N::WIDTH]),
                None => {
                    for (k, &vector) in tile[..N::WIDTH].iter().enumerate() {
                        rest.get_mut(k)
                            .into_iter()
                            .for_each(|entry| *entry = vector);
                    }
                }
            }
        }
    }

    /// Translates steps that have the same orders, for targets with these radii and scales.
    #[inline(always)]
    fn translate(
        &self,
        steps: &[Step<N::Real>],
        ([radius, scale], salt): ([N::Vector; 2], Salt),
        work: &mut Work<'_, N::Vector>,
        [smooth, rows]: [&mut [N::Vector]; 2],
    ) {
        let (n, (source, target), items) = (self.n, steps[0].orders.get(), steps.len());
        let floor = power_floor(n, salt, source + target);
        let mut screenings = [Screening::idle(n); BATCH];
        // For the smooth part: the distance, and the factor `exp(μ (sum of the radii))`.
        let mut distances = [[n.constant(1.0); 2]; BATCH];
        for (item, step) in steps.iter().enumerate() {
            self.fetch(
                step,
                &mut work.rotated[item * count(source)..][..count(source)],
            );
            let mut lengths = [n.constant(0.0); 4];
            for (k, length) in lengths.iter_mut().enumerate() {
                *length = n.build(|lane| step.lengths[lane][k].widen());
            }
            let [x, y, z, own] = lengths;
            let direction = Direction::new(n, [x, y, z]);
            let distance = [direction.inverse_length, direction.square];
            let (mut powers, screening) =
                factors(n, salt, distance, [own, radius, n.constant(1.0)]);
            powers[1] = n.mul(scale, screening.map_or(distance[0], |own| own.reach));
            direction.unfold(n, powers, floor, work.frames_of(item));
            distances[item][0] = n.mul(distance[0], distance[1]);
            if let Some(screening) = screening {
                distances[item][1] = n.exp(n.mul(n.add(own, radius), n.constant(salt.0)));
                screenings[item] = screening;
            }
        }
        work.rotate(n, &[None; BATCH][..items], Scaling::FromMultipole);
        work.screen(n, &screenings[..items]);

        let mut added = [&[][..]; BATCH];
        if let (Some(kernel), Some((padded, shifted))) = (
            self.smooth,
            smooth.as_chunks_mut::<SMOOTH_COUNT>().0.split_first_mut(),
        ) {
            let degree = source.max(target).min(kernel.degree);
            for (item, shifted) in shifted[..items].iter_mut().enumerate() {
                let rotated = &work.rotated[item * count(source)..];
                let whole = match rotated.first_chunk().filter(|_| source >= degree) {
                    Some(whole) => whole,
                    None => {
                        let given = count(source.min(degree));
                        padded[..given].copy_from_slice(&rotated[..given]);
                        padded[given..count(degree)].fill(n.constant(0.0));
                        &*padded
                    }
                };
                kernel.shift(n, degree, distances[item], whole, shifted);
                added[item] = &shifted[..count(degree.min(target))];
            }
        }
        work.deliver_with(n, &added[..items], None, Scaling::ToMirroredLocal, rows);
    }
}
