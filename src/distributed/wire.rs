//! Writes bodies as messages of `f64`, and sends each to the rank that will work on it.
//!
//! A *site* is a sphere or a point charge; in a message, a radius of zero marks a point charge. The
//! name of this file means "wire format", and has nothing to do with periodic boundaries.

use super::outcome::on_outcome;
use super::team::{Message, Team, push_list};
use crate::model::{InputError, Item, Model, PointCharge, Settings, Sphere};
use crate::results::Error;

/// The global index of each site of `model`. Spheres and point charges are numbered separately, and
/// consecutively through the ranks.
pub(super) fn numbers(team: &dyn Team, model: &Model) -> Vec<usize> {
    let own = [model.spheres.len(), model.points.len()];
    let counts = team.gather(&own.map(|count| count as f64));
    let first = |kind: usize| {
        counts[..team.rank()]
            .iter()
            .map(|theirs| theirs[kind] as usize)
            .sum::<usize>()
    };
    (0..2)
        .flat_map(|kind| first(kind)..first(kind) + own[kind])
        .collect()
}

/// Appends a site to `message`.
///
/// A charge density that is given as a function is sent as its coefficients up to `degree`. If
/// `degree` is `None`, no density is sent, but patches and interior charges still are.
pub(super) fn pack(
    model: &Model,
    site: usize,
    degree: Option<usize>,
    message: &mut Vec<f64>,
) -> Result<(), InputError> {
    message.extend(model.position(site));
    let Some(sphere) = model.spheres.get(site) else {
        message.extend([0.0, model.points[site - model.spheres.len()].charge]);
        return Ok(());
    };
    message.extend([
        sphere.radius,
        sphere.charge,
        sphere.permittivity,
        f64::from(sphere.held),
        sphere.potential,
        sphere.regulation(),
    ]);
    push_list(
        message,
        &Vec::from_iter(sphere.group().into_iter().flat_map(halves)),
    );
    push_list(
        message,
        sphere
            .makeup
            .as_ref()
            .map_or(&[], |makeup| makeup.cores.as_flattened()),
    );
    let uneven = sphere.uneven.as_ref();
    let pattern = uneven
        .zip(degree)
        .map(|(uneven, degree)| uneven.pattern(Item::Sphere(site), sphere.radius, degree));
    push_list(message, &pattern.transpose()?.unwrap_or_default());
    let patches = uneven.iter().flat_map(|uneven| &uneven.patches);
    push_list(
        message,
        &Vec::from_iter(patches.flat_map(|patch| {
            patch
                .direction
                .into_iter()
                .chain([patch.half_angle, patch.charge])
        })),
    );
    let interior = uneven.iter().flat_map(|uneven| &uneven.interior);
    push_list(
        message,
        &Vec::from_iter(
            interior.flat_map(|point| point.position.into_iter().chain([point.charge])),
        ),
    );
    Ok(())
}

/// Splits an index into two halves of 32 bits, each of which an `f64` holds exactly.
pub(super) fn halves(index: usize) -> [f64; 2] {
    [(index as u64 >> 32) as f64, f64::from(index as u32)]
}

/// The inverse of `halves`.
pub(super) fn whole([high, low]: [f64; 2]) -> usize {
    ((high as u64) << 32 | low as u64) as usize
}

pub(super) enum Body {
    Sphere(Sphere),
    Point(PointCharge),
}

impl Body {
    /// Reads what [`pack`] wrote.
    pub(super) fn unpack(message: &mut Message<'_>) -> Self {
        let (center, [radius, charge]) = (message.array(), message.array());
        if radius == 0.0 {
            return Self::Point(PointCharge::new(center, charge));
        }
        let [permittivity, held, potential, regulation] = message.array();
        let plain = Sphere::dielectric(center, radius, permittivity).with_charge(charge);
        let mut sphere = Sphere {
            conductor: permittivity.is_infinite(),
            held: held != 0.0,
            potential,
            ..plain
        };
        if regulation != 0.0 {
            sphere = sphere.with_charge_regulation(regulation);
        }
        sphere = message
            .rows()
            .fold(sphere, |sphere, group| sphere.in_group(whole(group)));
        sphere = message
            .rows()
            .fold(sphere, |sphere, [radius, permittivity]| {
                sphere.with_core(radius, permittivity)
            });
        if let density @ [_, ..] = message.list() {
            sphere = sphere.with_free_charge(density.to_vec());
        }
        sphere = message
            .rows()
            .fold(sphere, |sphere, [x, y, z, angle, charge]| {
                sphere.with_patch([x, y, z], angle, charge)
            });
        Self::Sphere(message.rows().fold(sphere, |sphere, [x, y, z, charge]| {
            sphere.with_interior_charge([x, y, z], charge)
        }))
    }
}

/// The bodies that one rank works on, in the order of their ids.
pub(super) struct Share {
    pub(super) model: Model,
    pub(super) ids: Vec<usize>,
    /// For each site, the rank that gave it and its place there.
    pub(super) homes: Vec<[usize; 2]>,
}

impl Share {
    /// Sends each site of `model`, with its id, to the rank that `workers` names for it, and
    /// returns the sites that this rank receives.
    pub(super) fn deal(
        team: &dyn Team,
        (mut model, ids): (Model, &[usize]),
        workers: &[usize],
        settings: &Settings,
    ) -> Result<Self, Error> {
        on_outcome(team, model.expand_densities(settings.promised_accuracy()))?;
        // The estimate of the truncation error needs two degrees more than the solve.
        let degree = (settings.degree.unwrap_or(0) + 2).min(crate::harmonics::MAX_DEGREE);
        let mut outgoing = vec![Vec::new(); team.size()];
        let packed = workers.iter().enumerate().try_for_each(|(site, &worker)| {
            outgoing[worker].extend([ids[site] as f64, site as f64]);
            pack(&model, site, Some(degree), &mut outgoing[worker])
        });
        on_outcome(team, packed)?;
        let mut share = Self {
            model: Model {
                spheres: Vec::new(),
                points: Vec::new(),
                ..model
            },
            ids: Vec::new(),
            homes: Vec::new(),
        };
        let mut bodies = Vec::new();
        for (rank, message) in team.exchange(outgoing).into_iter().enumerate() {
            let mut message = Message(&message);
            while !message.0.is_empty() {
                bodies.push((
                    message.index(),
                    [rank, message.index()],
                    Body::unpack(&mut message),
                ));
            }
        }
        bodies.sort_by_key(|(id, _, body)| (matches!(body, Body::Point(_)), *id));
        for (id, home, body) in bodies {
            share.ids.push(id);
            share.homes.push(home);
            match body {
                Body::Sphere(sphere) => share.model.spheres.push(sphere),
                Body::Point(point) => share.model.points.push(point),
            }
        }
        share.model.spheres.shrink_to_fit();
        Ok(share)
    }
}
