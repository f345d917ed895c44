//! Ghosts: copies of the sites (spheres and point charges) of other ranks that lie near this rank's
//! own.
//!
//! Overlaps, contacts and touching conductors involve pairs of neighbours, which may be on
//! different ranks. Each rank therefore sends a site to every rank whose bounding box is within
//! reach of that site or of one of its periodic images.

use super::team::{Message, Team, push_list};
use super::territory::{MARGIN, Territory};
use super::wire::{Body, pack};
use crate::geometry::{Ball, Exchange, Halo, Member, Record};
use crate::problem::{Bodies, Partners};
use crate::vec3;
use std::sync::Arc;

/// Sends values from this rank's sites to their ghosts on other ranks.
struct Copies {
    team: Arc<dyn Team>,
    /// For each rank, the sites that have a ghost there, with the spheres first.
    sent: Vec<Vec<usize>>,
    /// The number of this rank's spheres.
    spheres: usize,
}

impl Exchange for Copies {
    fn fetch(&self, record: Record<'_>, spheres: &mut Vec<f64>, points: &mut Vec<f64>) {
        // A message holds the values of the spheres, preceded by their count, and then the values
        // of the point charges.
        let pack = |sites: &Vec<usize>| {
            if sites.is_empty() {
                return Vec::new();
            }
            let (spheres, points) =
                sites.split_at(sites.partition_point(|&site| site < self.spheres));
            let mut message = vec![0.0];
            spheres.iter().for_each(|&site| record(site, &mut message));
            message[0] = (message.len() - 1) as f64;
            points.iter().for_each(|&site| record(site, &mut message));
            message
        };
        let incoming = self.team.exchange(self.sent.iter().map(pack).collect());
        for message in incoming.iter().filter(|message| !message.is_empty()) {
            let mut message = Message(message);
            spheres.extend(message.list());
            points.extend(message.0);
        }
    }
}

/// Writes a site as a message: its id, radius, centre, group of connected conductors, and the body
/// itself. A group that lies wholly on this rank has no number on the others, and is sent as
/// infinity.
fn describe(own: &Bodies, site: usize) -> Vec<f64> {
    let Ball { center, radius } = own.configuration.sites().balls()[site];
    let mut record = [&[own.ids[site] as f64, radius], &center[..]].concat();
    let member = own.groups.of(site).map(
        |Member {
             group,
             shift: [x, y, z],
         }| {
            [
                if group < own.groups.shared {
                    group as f64
                } else {
                    f64::INFINITY
                },
                x,
                y,
                z,
            ]
        },
    );
    push_list(&mut record, member.as_slice().as_flattened());
    // Only the expansion of a charge density can fail, and none is asked for.
    _ = pack(&own.model, site, None, &mut record);
    record
}

/// Extends a rank's bodies by the ghosts that lie near them.
pub(super) struct Ghosts(pub(super) Arc<dyn Team>);

impl Partners for Ghosts {
    fn neighbourhood(&self, own: &Bodies, range: f64) -> (Bodies, Halo) {
        let team = &*self.0;
        let configuration = &own.configuration;
        let spheres = own.model.spheres.len();
        let balls = configuration.sites().balls();
        let territories = Territory::of_all(team, configuration);
        // Walls need no test, since a mirror image is never nearer than the site that it mirrors.
        let near = |rank: usize| {
            let here = territories[team.rank()].filter(|_| rank != team.rank())?;
            let there = territories[rank]?;
            let reach = |radius: f64| {
                MARGIN * range * (radius + there.largest)
                    + configuration.rounding_at(there.corners[0])
                    + configuration.rounding_at(there.corners[1])
            };
            let steps = there.steps_from(
                here.corners,
                &configuration.geometry.repeats.lattice,
                reach(here.largest),
            );
            let is_near = |&site: &usize| {
                steps.iter().any(|&step| {
                    there.distance(vec3::add(balls[site].center, step)) <= reach(balls[site].radius)
                })
            };
            Some(Vec::from_iter(
                (0..if steps.is_empty() { 0 } else { balls.len() }).filter(is_near),
            ))
        };
        let copies = Copies {
            team: self.0.clone(),
            sent: (0..team.size())
                .map(|rank| near(rank).unwrap_or_default())
                .collect(),
            spheres,
        };
        let mut records = [Vec::new(), Vec::new()];
        let [of_spheres, of_points] = &mut records;
        copies.fetch(
            &|site, all| push_list(all, &describe(own, site)),
            of_spheres,
            of_points,
        );
        let records = records.concat();

        let (mut model, mut groups) = (own.model.clone(), own.groups.clone());
        groups.members.resize(spheres, None);
        let mut sites = Vec::from_iter(own.ids.iter().copied().zip(balls.iter().copied()));
        let mut points = sites.split_off(spheres);
        let mut records = Message(&records);
        while !records.0.is_empty() {
            let mut message = Message(records.list());
            let site = (
                message.index(),
                Ball {
                    radius: message.take(1)[0],
                    center: message.array(),
                },
            );
            let number = |group: f64| {
                if group.is_finite() {
                    group as usize
                } else {
                    usize::MAX - sites.len()
                }
            };
            let member = message.rows().next().map(|[group, x, y, z]| Member {
                group: number(group),
                shift: [x, y, z],
            });
            match Body::unpack(&mut message) {
                Body::Sphere(sphere) => {
                    model.spheres.push(sphere);
                    groups.members.push(member);
                    sites.push(site);
                }
                Body::Point(point) => {
                    model.points.push(point);
                    points.push(site);
                }
            }
        }
        let halo = Halo {
            spheres,
            points: own.model.points.len(),
            ghosts: sites.len() - spheres,
            exchange: Some(Arc::new(copies)),
        };
        let (ids, balls) = sites.into_iter().chain(points).unzip();
        (
            Bodies {
                configuration: configuration.with_sites(balls, model.spheres.len()),
                model,
                groups,
                ids,
            },
            halo,
        )
    }
}
