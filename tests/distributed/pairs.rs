//! Every pair of features across the ranks.

use crate::comparison::share;
use crate::features;
use dielectric_spheres::DistributedStepper;
use dielectric_spheres::mpi::{
    collective::SystemOperation, topology::SimpleCommunicator, traits::*,
};

/// Each is refused if the plain solve refuses it or it has an applied potential, and else its forces are the gradient of its energy.
pub fn pairs_of_features(world: &SimpleCommunicator) {
    for pair in features::pairs() {
        let (case, mut stepper) = (features::Case::new(pair), DistributedStepper::new());
        let outcome = features::check_gradient(pair, |time| {
            let (spheres, points) = case.at(time);
            let (own, own_points) = (share(world, spheres.len()), share(world, points.len()));
            let builder = case
                .settings
                .clone()
                .spheres(own.iter().map(|&i| spheres[i].clone()))
                .point_charges(own_points.iter().map(|&i| points[i]));
            let ids = Vec::from_iter(
                own.into_iter()
                    .chain(own_points.iter().map(|i| spheres.len() + i)),
            );
            let found = if pair.contains(&features::Feature::Stepper) {
                stepper.solve(builder, &ids, world)?
            } else {
                builder.solve_distributed(world)?
            };
            let mut power = [0.0; 2];
            let own = case.power(
                [found.forces(), found.point_charge_forces()],
                ids.into_iter(),
            );
            world.all_reduce_into(&own[..], &mut power[..], SystemOperation::sum());
            Ok((found.energy(), power))
        });
        let (spheres, points) = case.at(0.0);
        let plain = case.settings.spheres(spheres).point_charges(points).build();
        let is_distributed = plain.is_ok() && !pair.contains(&features::Feature::Uneven);
        assert_eq!(outcome.is_ok(), is_distributed, "{pair:?}: {outcome:?}");
    }
}
