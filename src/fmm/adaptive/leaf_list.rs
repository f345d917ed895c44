//! The interaction list of the spheres of a leaf, built sixteen sources at a time.
//!
//! Here each lane (element) of a vector holds a source. Its *orders*, the highest degrees kept on
//! the source and on the target, are estimated for its nearest target, as if that were also the
//! most sensitive one. A cell that is not accurate enough at any order is opened, if need be down
//! to its spheres, whose expansions are exact. A *profile* is a source's strength or a target's
//! sensitivity at each degree.

use super::block::{Block, Candidate};
use super::error_model::{Need, OPENING_RATIO, OrderEstimator, Profile, Separation, Side};
use super::list::{Interaction, ListBuilder};
use super::split;
use crate::fmm::kernel::gather_rows;
use crate::geometry::{Ball, Group, HALF};
use crate::simd::{Backend, LANES, Mask, Row, lanes_of};
use pulp::Simd;

#[derive(Default)]
pub(super) struct LeafList {
    estimator: OrderEstimator,
    /// The greatest profile among the targets at each degree, scaled to their `largest` radius.
    envelope: Vec<f64>,
    /// The largest radius of a target.
    largest: f64,
    /// The mean of the targets' centres, and their root mean square distance from it.
    middle: Ball,
    /// The source cells to translate or open. The children of an opened cell are appended.
    cells: Vec<Candidate>,
    /// The sources that are translated sphere by sphere, up to eight in each candidate.
    spheres: Vec<Candidate>,
    /// The profiles of the sixteen sources at hand.
    profile: Vec<Row>,
}

impl LeafList {
    /// Adds to `list` the translations for all of `candidates`.
    #[inline(always)]
    pub(super) fn build<S: Simd>(
        &mut self,
        (simd, backend): (S, Backend),
        block: &Block<'_>,
        candidates: &[Candidate],
        list: &mut ListBuilder,
    ) {
        self.find_envelope(simd, block);
        self.cells.clear();
        self.spheres.clear();
        for &candidate in candidates {
            if candidate.spheres == 0 {
                &mut self.cells
            } else {
                &mut self.spheres
            }
            .push(candidate);
        }
        let mut done = 0;
        while done < self.cells.len() {
            let wave = done..self.cells.len().min(done + LANES);
            done = wave.end;
            self.offer_cells((simd, backend), block, wave, list);
        }
        let spheres = std::mem::take(&mut self.spheres);
        for pair in spheres.chunks(LANES / HALF) {
            self.offer_spheres(simd, block, pair, list);
        }
        self.spheres = spheres;
    }

    #[inline(always)]
    fn find_envelope<S: Simd>(&mut self, simd: S, block: &Block<'_>) {
        let radius = &block.group.radius;
        let lanes = block.group.mask();
        self.largest = radius.greatest(lanes);
        let mean = |row: &Row| row[..block.group.len].iter().sum::<f64>() / block.group.len as f64;
        let center = block.group.center.each_ref().map(mean);
        self.middle = Ball {
            center,
            radius: mean(&block.group.squared_distances(simd, center)).sqrt(),
        };
        let ratio =
            Row::build(|i| (block.salt.scale(radius[i]) / block.salt.scale(self.largest)).powi(2));
        let mut power = Row::splat(1.0);
        self.envelope.clear();
        for row in block.profile {
            self.envelope.push(row.times(simd, &power).greatest(lanes));
            power = power.times(simd, &ratio);
        }
    }

    /// What `sources`, whose profiles are in [`Self::profile`], need at these squared distances.
    #[inline(always)]
    fn needs<S: Simd>(
        &mut self,
        simd: S,
        sources: &Group,
        nearest: Separation<'_>,
        limit: f64,
    ) -> Need<Row> {
        let profile = &self.profile;
        let envelope = &self.envelope;
        let source = Side {
            profile: Profile::Each(profile),
            radius: sources.radius,
        };
        let target = Side {
            profile: Profile::Shared(envelope),
            radius: Row::splat(self.largest),
        };
        self.estimator.needs(simd, source, target, nearest, limit)
    }

    /// Translates or opens each of the up to sixteen cells in the range `wave` of `self.cells`.
    #[inline(always)]
    fn offer_cells<S: Simd>(
        &mut self,
        (simd, backend): (S, Backend),
        block: &Block<'_>,
        wave: std::ops::Range<usize>,
        list: &mut ListBuilder,
    ) {
        let mut group = *block.group;
        let mut profiles: [&[f64]; LANES] = [&[]; LANES];
        let mut least = Row::ZERO;
        for (lane, &candidate) in (0..LANES).zip(&self.cells[wave.clone()]) {
            let (sources, shift) = block.image(candidate);
            let index = candidate.cell as usize;
            let cell = &sources.tree.cells[index];
            (0..3).for_each(|axis| group.center[axis][lane] = cell.ball.center[axis] + shift[axis]);
            group.radius[lane] = cell.ball.radius;
            profiles[lane] = sources.profiles.cell(index);
            least[lane] = (cell.ball.radius + sources.profiles.clearances[index])
                .max(cell.extent * (1.0 / OPENING_RATIO));
        }
        let first = profiles[0];
        profiles[wave.len()..].fill(first);
        self.profile.resize(profiles[0].len(), Row::ZERO);
        gather_rows(backend, &profiles, &mut self.profile);
        let nearest = nearest(simd, &group, block.group);
        let needs = self.needs(simd, &group, block.separation(&nearest), block.limit);
        let order = block.order as f64;
        let choices = block.choose_all(&needs, &Row::splat(order), &nearest);
        let mut accepted =
            Row::mask(|i| (nearest[i] >= least[i] * least[i]) & (needs.source[i] <= order));
        let radii = |i: usize| group.radius[i] + self.largest;
        let felt = block.felt(&needs, &nearest, radii);
        if block.salt.is_some() {
            accepted &= Row::mask(|i| !block.salt.is_wide(group.radius[i]));
            accepted |= Row::mask(|i| nearest[i] > (radii(i) + block.salt.range()).powi(2)) & !felt;
        }
        for (lane, place) in (0..LANES).zip(wave) {
            let candidate = self.cells[place];
            let tree = &block.image(candidate).0.tree;
            let cell = &tree.cells[candidate.cell as usize];
            if accepted & 1 << lane != 0 || cell.sealed {
                if felt & 1 << lane != 0 {
                    let interaction = Interaction {
                        source: candidate.cell,
                        image: candidate.image,
                        lanes: block.group.mask(),
                        is_cell: true,
                    };
                    list.broadcast(choices.lane(lane), interaction);
                }
            } else if cell.children.is_empty() {
                self.spheres.push(Candidate {
                    spheres: tree.occupied(candidate.cell as usize),
                    ..candidate
                });
            } else {
                self.cells.extend(
                    cell.children
                        .clone()
                        .map(|cell| Candidate { cell, ..candidate }),
                );
            }
        }
    }

    /// Adds the translations from the spheres of one or two half-leaves, of up to eight spheres
    /// each.
    #[inline(always)]
    fn offer_spheres<S: Simd>(
        &mut self,
        simd: S,
        block: &Block<'_>,
        halves: &[Candidate],
        list: &mut ListBuilder,
    ) {
        let (mut group, mut present) = (*block.group, 0);
        self.profile.clear();
        for (slot, candidate) in (0..LANES / HALF).zip(halves) {
            let (sources, shift) = block.image(*candidate);
            let half = candidate.cell as usize;
            let leaf = &sources.tree.leaves[half / 2];
            let rows = sources.profiles.leaf(half / 2);
            let copy = |to: &mut Row, from: &Row, shift: f64| {
                let from = from.as_chunks::<HALF>().0[half % 2];
                to.as_chunks_mut::<HALF>().0[slot] = std::array::from_fn(|i| from[i] + shift);
            };
            (0..3).for_each(|axis| copy(&mut group.center[axis], &leaf.center[axis], shift[axis]));
            copy(&mut group.radius, &leaf.radius, -0.0);
            self.profile
                .resize(self.profile.len().max(rows.len()), Row::ZERO);
            self.profile
                .iter_mut()
                .zip(rows)
                .for_each(|(to, from)| copy(to, from, -0.0));
            present |= Mask::from(candidate.spheres) << (slot * HALF);
        }
        let mut nearest = nearest(simd, &group, block.group);
        let mut reached = [block.group.mask(); LANES];
        for lane in
            lanes_of(present & Row::mask(|i| nearest[i] < group.radius[i] * group.radius[i]))
        {
            reached[lane] = block.group.outside(simd, group.ball(lane));
            let squares = block.group.squared_distances(simd, group.ball(lane).center);
            nearest[lane] =
                lanes_of(reached[lane]).fold(f64::INFINITY, |least, i| least.min(squares[i]));
        }
        let needs = self.needs(simd, &group, block.separation(&nearest), block.near_limit);
        let mut highest = Row::ZERO;
        for (l, row) in self.profile.iter().enumerate() {
            highest = Row::build(|i| if row[i] != 0.0 { l as f64 } else { highest[i] });
        }
        let choices = block.choose_all(&needs, &highest, &nearest);
        let felt = present & block.felt(&needs, &nearest, |i| group.radius[i] + self.largest);
        let costs = Row::build(|i| split::cost(choices.lane(i)));
        let mut uneven = felt & Row::mask(|i| split::may_pay(costs[i], 0.0, block.uses));
        if uneven != 0 {
            let typical = group.squared_distances(simd, self.middle.center);
            let typical = Row::build(|i| typical[i] + self.middle.radius * self.middle.radius);
            let others = block.choose_all(
                &self.needs(simd, &group, block.separation(&typical), block.near_limit),
                &highest,
                &typical,
            );
            uneven &=
                Row::mask(|i| split::may_pay(costs[i], split::cost(others.lane(i)), block.uses));
        }
        for lane in lanes_of(felt) {
            let candidate = halves[lane / HALF];
            let interaction = Interaction {
                source: candidate.cell * HALF as u32 + (lane % HALF) as u32,
                image: candidate.image,
                lanes: reached[lane],
                is_cell: false,
            };
            if uneven & 1 << lane == 0 {
                list.broadcast(choices.lane(lane), interaction);
            } else {
                self.split(
                    simd,
                    block,
                    (lane, group.ball(lane), highest[lane]),
                    interaction,
                    list,
                );
            }
        }
    }

    /// Estimates the orders for each target separately, and adds the source in `lane` as a
    /// broadcast and pairs (see `split.rs`). `highest` is the source's highest degree.
    #[inline(always)]
    fn split<S: Simd>(
        &mut self,
        simd: S,
        block: &Block<'_>,
        (lane, ball, highest): (usize, Ball, f64),
        interaction: Interaction,
        list: &mut ListBuilder,
    ) {
        let profile = &self.profile;
        let source = Side {
            profile: Profile::Lane(&profile[..=highest as usize], lane),
            radius: Row::splat(ball.radius),
        };
        let target = Side {
            profile: Profile::Each(block.profile),
            radius: block.group.radius,
        };
        let squares = block.group.squared_distances(simd, ball.center);
        let squares = Row::build(|i| {
            if interaction.lanes & 1 << i != 0 {
                squares[i]
            } else {
                f64::INFINITY
            }
        });
        let needs = self.estimator.needs(
            simd,
            source,
            target,
            block.separation(&squares),
            block.near_limit,
        );
        split::enter(
            simd,
            list,
            &block.choose_all(&needs, &Row::splat(highest), &squares),
            interaction,
        );
    }
}

/// The squared distance from each source to its nearest target.
#[inline(always)]
fn nearest<S: Simd>(simd: S, sources: &Group, targets: &Group) -> Row {
    let mut least = Row::splat(f64::INFINITY);
    for lane in 0..targets.len.min(LANES) {
        let squares = sources.squared_distances(simd, targets.ball(lane).center);
        least = Row::zip::<S>(
            [&least, &squares, &squares],
            #[inline(always)]
            |[a, b, _]| simd.min_f64s(a, b),
        );
    }
    least
}
