//! The constraint on a *group* of connected conductors, which share one potential and a fixed total
//! charge.
//!
//! Each member responds like a conductor at a fixed potential, with `g = 1`, to `b − V`. Here `b`
//! is the potential of everything else on it, and `V` is the group's potential. The total charge is
//! kept if `V = Σ μ b / Σ μ_F`, summed over degree 0 of the members. The pairing `μ` turns a
//! multipole times a potential into an energy, and `μ_F = r F / 4π` is its part from the slope of
//! the medium's decaying solution. `r` is the radius, and `model/response.rs` defines `F` and the
//! response `g`.
//!
//! Without an electrolyte (*salt*), `μ_F = μ`. To subtract `V` is then an orthogonal projection of
//! the scaled unknowns, so CG applies.

use super::Space;
use crate::geometry::Groups;
use crate::model::MediumResponse;
use std::f64::consts::PI;

#[derive(Clone, Debug)]
pub(crate) struct Sharing {
    space: Space,
    /// The place of each member's net charge in a vector, its group, and its `μ`.
    members: Vec<(usize, usize, f64)>,
    /// For each group, `Σ μ_F`.
    capacities: Vec<f64>,
    /// For each group, `Σ μ`.
    totals: Vec<f64>,
    is_salty: bool,
    /// The number of groups that also have members on other processes. They come first.
    shared: usize,
}

impl Sharing {
    /// `None` without groups.
    pub(crate) fn new(
        space: &Space,
        groups: &Groups,
        (medium, is_salty): (&MediumResponse, bool),
    ) -> Option<Self> {
        if !groups.exist {
            return None;
        }
        let (layout, mut members) = (space.layout(), Vec::new());
        let [mut capacities, mut totals] = [0; 2].map(|_| vec![0.0; groups.count]);
        for (site, group) in
            (0..layout.spheres()).filter_map(|site| Some((site, groups.of(site)?.group)))
        {
            let (surface, radius) = (medium.at(site), space.radius(site));
            members.push((layout.range(site).start, group, surface.pairing(radius, 0)));
            capacities[group] += radius * surface.ratios(0)[1] * (0.25 / PI);
            totals[group] += surface.pairing(radius, 0);
        }
        for sums in [&mut capacities, &mut totals] {
            layout
                .peers()
                .reduce(&mut sums[..groups.shared], |a, b| a + b);
        }
        Some(Self {
            space: space.clone(),
            members,
            is_salty,
            shared: groups.shared,
            capacities,
            totals,
        })
    }

    /// For each group, the sum of `weight(μ)` times each member's entry of degree 0 in `vector`.
    fn sums(&self, vector: &[f64], weight: fn(f64) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.totals.len()];
        self.members
            .iter()
            .for_each(|&(place, group, mu)| sums[group] += weight(mu) * vector[place]);
        self.space
            .layout()
            .peers()
            .reduce(&mut sums[..self.shared], |a, b| a + b);
        sums
    }

    /// Subtracts the group's potential `V` from the potential on each member.
    pub(crate) fn subtract(&self, potential: &mut [f64]) {
        let sums = self.sums(potential, |mu| mu);
        self.members.iter().for_each(|&(place, group, _)| {
            potential[place] -= sums[group] / self.capacities[group]
        });
    }

    /// Projects induced charges so that they leave each group's total unchanged. In salt the sum of
    /// the multipoles depends on the potential, so `induced` is left as it is.
    pub(crate) fn confine(&self, induced: &mut [f64]) {
        if !self.is_salty {
            self.subtract(induced);
        }
    }

    /// Like `confine`, for the scaled unknowns.
    pub(crate) fn project(&self, x: &mut [f64]) {
        if !self.is_salty {
            let sums = self.sums(x, f64::sqrt);
            self.members.iter().for_each(|&(place, group, mu)| {
                x[place] -= mu.sqrt() * sums[group] / self.totals[group]
            });
        }
    }

    /// The energy of the `induced` multipoles `δ` beyond `½ Σ μ δ²`. It arises because the mean
    /// over a group has the response `1 − Σ μ / Σ μ_F`, not 1.
    pub(crate) fn energy(&self, induced: &[f64]) -> f64 {
        let groups = self
            .sums(induced, |mu| mu)
            .into_iter()
            .zip(self.totals.iter().zip(&self.capacities));
        let term = |(sum, (total, capacity)): (f64, (&f64, &f64))| {
            let response = 1.0 - total / capacity;
            // A response closer to zero is rounding error, and so is its share of the energy.
            if response < -1e-14 {
                0.5 * sum * sum / total * (1.0 / response - 1.0)
            } else {
                0.0
            }
        };
        let terms = Vec::from_iter(groups.map(term));
        let (shared, own) = terms.split_at(self.shared);
        shared.iter().sum::<f64>() + self.space.layout().peers().sum([own.iter().sum()])[0]
    }
}
