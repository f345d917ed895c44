//! Finds the *links* of a problem: the pairs of *sites* (spheres and point charges) that are close
//! enough to set each other's degree. All bodies beyond their range are modelled by one worst case.
//!
//! An `exponent` asks for a relative error of `exp(−exponent)`, and a *need* is the degree that
//! gives it. `β` is the dielectric contrast of `images.rs`.

use super::features::slowest_decay;
use super::images::Images;
use super::link::{Context, Link, RESONANT, is_charged};
use crate::geometry::{Halo, Neighbour};
use crate::parallel;
use crate::problem::Problem;
use crate::vec3;

/// Links are first sought within this many times the sum of the radii, which finds fourteen
/// neighbours in a packing.
const FIRST_RANGE: f64 = 1.5;
/// If necessary the range is doubled, up to this value. Beyond it each degree gains more than two
/// digits, so the worst case that stands for the rest costs at most one degree.
const LAST_RANGE: f64 = 12.0;

/// All pairs with a sphere whose centres are at most `range` times the sum of their radii apart.
pub(super) struct Links {
    /// The problem with copies of nearby sites of other processes. The sites of the links, and of
    /// the methods here, are indices in it.
    pub(super) problem: Problem,
    /// Maps between the sites of this process and the indices in `problem`.
    pub(super) halo: Halo,
    context: Context,
    /// The links. Those that are close in space are close in the list.
    pub(super) list: Vec<Link>,
    /// The links of one site after another, each as `2 · index + side`.
    ends: Vec<usize>,
    /// The position in `ends` at which the links of each site begin.
    starts: Vec<usize>,
    range: f64,
    /// The least radius of any body.
    smallest: f64,
    /// The greatest `β` of any body.
    greatest_contrast: f64,
}

impl Links {
    /// Finds the links within a range so wide that, for nine spheres in ten, the bodies beyond it
    /// do not set the degree.
    pub(super) fn new(problem: &Problem, exponent: f64) -> Self {
        let (mut links, spheres) = (Self::within(problem, FIRST_RANGE), problem.spheres().len());
        let lacks = |links: &Self| {
            let [lacking, all] = problem.peers().sum(
                [
                    (0..spheres)
                        .filter(|&site| links.lacks(site, exponent))
                        .count(),
                    spheres,
                ]
                .map(|count| count as f64),
            );
            10.0 * lacking > all
        };
        while links.range < LAST_RANGE && lacks(&links) {
            links = Self::within(problem, 2.0 * links.range);
        }
        links
    }

    /// Whether the range is too short for a sphere: the bodies beyond it may need a degree above 2,
    /// and above the need of each of its links.
    fn lacks(&self, site: usize, exponent: f64) -> bool {
        self.beyond(site, exponent).is_some_and(|(beyond, _)| {
            beyond > 2.0
                && self
                    .of(site)
                    .all(|(link, side)| link.need(side, exponent) < beyond)
        })
    }

    fn within(own: &Problem, range: f64) -> Self {
        let (problem, halo) = &own.neighbourhood(range);
        let contrasts = parallel::map(problem.balls().len(), 1024, |site| {
            problem.response(site).contrast()
        })
        .into();
        let context = &Context {
            contrasts,
            slack: f64::INFINITY,
        };
        let (configuration, balls) = (problem.configuration(), problem.balls());
        let visit = |links: &mut Vec<Link>, pair: Neighbour| {
            if pair.source < problem.spheres().len()
                && configuration.counts(&pair)
                && halo.site(pair.source).or(halo.site(pair.target)).is_some()
            {
                links.push(Link::new(problem, context, pair));
            }
        };
        let list: Vec<Link> =
            configuration
                .geometry
                .fold_neighbours(range, visit, parallel::concatenate);
        let mut starts = vec![0; balls.len() + 1];
        let sides = Vec::from_iter(
            (0..2 * list.len()).filter(|&end| end % 2 == 1 || !list[end / 2].is_with_wall()),
        );
        sides
            .iter()
            .for_each(|&end| starts[list[end / 2].sites[end % 2]] += 1);
        (1..starts.len()).for_each(|site| starts[site] += starts[site - 1]);
        let mut ends = vec![0; sides.len()];
        for end in sides.into_iter().rev() {
            let start = &mut starts[list[end / 2].sites[end % 2]];
            *start -= 1;
            ends[*start] = end;
        }
        let links = Self {
            problem: problem.clone(),
            halo: halo.clone(),
            context: context.clone(),
            list,
            ends,
            starts,
            range,
            smallest: own.peers().min(
                balls
                    .iter()
                    .fold(f64::INFINITY, |least, ball| ball.radius.min(least)),
            ),
            greatest_contrast: own
                .peers()
                .max(context.contrasts.iter().copied().fold(0.0, f64::max)),
        };
        links.relative_to_the_strongest()
    }

    /// In an electrolyte, lowers the needs of pairs that are weaker than the strongest. A force is
    /// screened across the gap once if both bodies are charged, and otherwise twice.
    fn relative_to_the_strongest(mut self) -> Self {
        let salt = self.problem.configuration().geometry.salt;
        if !salt.is_some() || !self.problem.peers().any(!self.list.is_empty()) {
            return self;
        }
        let least = |path: fn(&Link) -> f64| {
            self.problem
                .peers()
                .min(self.list.iter().map(path).fold(f64::INFINITY, f64::min))
        };
        let path = least(|link| {
            if link.is_charged {
                link.gap
            } else {
                2.0 * link.gap
            }
        });
        self.context.slack = salt.0 * (path - least(|link| link.gap));
        self.moved(&self.problem)
    }

    /// The slowest decay with the degree of a site's patches and interior charges; infinite without
    /// any.
    pub(super) fn feature_decay(&self, site: usize) -> f64 {
        self.problem
            .spheres()
            .get(site)
            .map_or(f64::INFINITY, slowest_decay)
    }

    pub(super) fn contrast(&self, site: usize) -> f64 {
        self.context.contrasts[site]
    }

    /// The degree that a sphere needs for an applied potential that has all degrees: one given as a
    /// function, or that of the electrodes in an electrolyte.
    pub(super) fn applied_need(&self, site: usize, exponent: f64) -> f64 {
        if let Some(expansions) = self.problem.sampled() {
            return expansions.degree_for(site, (-exponent).exp()) as f64;
        }
        let (configuration, ball) = (self.problem.configuration(), self.problem.balls()[site]);
        let salt = configuration.geometry.salt;
        let electrodes = self.problem.model().surroundings.electrodes();
        let walls = configuration
            .clearances(ball.center)
            .into_iter()
            .zip(electrodes);
        let need = |(room, _): (f64, _)| {
            // The wall is modelled as a far larger sphere. The product of its potential with a
            // contact's charge falls no faster than that potential alone.
            let exponent = exponent - self.context.weakness(&self.problem, room - ball.radius);
            Images::new([ball.radius, 1e3 * ball.radius], 0.0, 0.0, salt).degree(exponent)
        };
        walls
            .filter(|(_, electrode)| {
                salt.is_some() && electrode.is_some_and(|[_, potential]| potential != 0.0)
            })
            .map(need)
            .fold(0.0, f64::max)
    }

    /// Whether any link would be resonant if its gap closed.
    pub(super) fn may_resonate(&self) -> bool {
        1.0 - self.greatest_contrast.powi(2) < RESONANT
    }

    /// The pair of link `k` in a problem whose bodies have moved a little.
    pub(super) fn pair_in(&self, problem: &Problem, k: usize) -> Neighbour {
        let (balls, repeats) = (problem.balls(), &problem.configuration().geometry.repeats);
        let Link {
            sites: [source, target],
            image,
            offset,
            ..
        } = self.list[k];
        let layer = repeats.layer(image.is_mirrored, image.layer);
        let image = layer.shifted(repeats.lattice.step_towards(
            layer.of(balls[source]).center,
            vec3::sub(balls[target].center, offset),
        ));
        Neighbour {
            target,
            source,
            ball: image.of(balls[source]),
            image,
        }
    }

    /// The same links in a problem whose bodies have moved a little.
    pub(super) fn moved(&self, problem: &Problem) -> Self {
        let link = |k: usize| Link::new(problem, &self.context, self.pair_in(problem, k));
        Self {
            problem: problem.clone(),
            list: parallel::map(self.list.len(), 1024, link),
            context: self.context.clone(),
            halo: self.halo.clone(),
            ends: self.ends.clone(),
            starts: self.starts.clone(),
            ..*self
        }
    }

    /// Each link of a site, with the side that the site is on.
    pub(super) fn of(&self, site: usize) -> impl ExactSizeIterator<Item = (&Link, usize)> + Clone {
        let ends = &self.ends[self.starts[site]..self.starts[site + 1]];
        ends.iter().map(|&end| (&self.list[end / 2], end % 2))
    }

    /// The need and the images of the worst neighbour that a sphere may have beyond the range;
    /// `None` if it is linked to every body.
    pub(super) fn beyond(&self, site: usize, exponent: f64) -> Option<(f64, Images)> {
        let problem = &self.problem;
        let copies = problem
            .configuration()
            .geometry
            .repeats
            .count()
            .filter(|_| !self.halo.exists());
        if copies.is_some_and(|copies| self.of(site).len() + 1 == copies * problem.balls().len()) {
            return None;
        }
        let radii = [problem.balls()[site].radius, self.smallest];
        let contrast = self.contrast(site);
        let gap = (self.range - 1.0) * (radii[0] + radii[1]);
        let salt = problem.configuration().geometry.salt;
        let images = Images::new(radii, contrast * self.greatest_contrast, gap, salt);
        let exponent = exponent - self.context.weakness(problem, gap);
        let need = images.plain_degree(exponent, contrast, is_charged(problem, site));
        let own = self.feature_decay(site);
        Some((need.max((exponent - 1.0) / (images.first + own)), images))
    }

    /// For each site of this process, the greatest of `values` on it and its neighbours.
    pub(super) fn spread(&self, values: &[f64]) -> Vec<f64> {
        let all = self.halo.extend::<1>(values.as_chunks().0);
        parallel::map(values.len(), 1024, |site| {
            self.of(self.halo.place(site))
                .fold(values[site], |most, (link, side)| {
                    most.max(all[link.sites[1 - side]][0])
                })
        })
    }
}
