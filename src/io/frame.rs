//! A *frame* is one configuration of particles, as a file states it. A trajectory has many.

use super::Cell;
use crate::vec3::Vec3;

/// The particles of one frame, in the order of the file. What the file lacks is `None`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    pub(super) centers: Vec<Vec3>,
    pub(super) ids: Option<Vec<String>>,
    pub(super) species: Option<Vec<String>>,
    pub(super) types: Option<Vec<String>>,
    /// Radii, charges, permittivities and potentials. A potential is infinite where a row has none.
    pub(super) scalars: [Option<Vec<f64>>; 4],
    /// Forces, torques and dipoles.
    pub(super) vectors: [Option<Vec<Vec3>>; 3],
    pub(super) cell: Option<Cell>,
    /// The centres before they were wrapped into the cell, if the file gives them or has image
    /// flags.
    pub(super) unwrapped: Option<Vec<Vec3>>,
    /// The line number of the first row, if four unnamed columns were read as `x y z r` although
    /// the first of them looks like a row index.
    pub(super) counted_from: Option<usize>,
}

impl Frame {
    /// The number of particles.
    pub fn len(&self) -> usize {
        self.centers.len()
    }

    /// Whether there are no particles.
    pub fn is_empty(&self) -> bool {
        self.centers.is_empty()
    }

    /// The centres, before any image flags (counts of crossings of the periodic cell) are applied.
    pub fn centers(&self) -> &[[f64; 3]] {
        &self.centers
    }

    /// The ids, as the file spells them.
    pub fn ids(&self) -> Option<&[String]> {
        self.ids.as_deref()
    }

    /// The radii; diameters have been halved.
    pub fn radii(&self) -> Option<&[f64]> {
        self.scalars[0].as_deref()
    }

    /// The free charges.
    pub fn charges(&self) -> Option<&[f64]> {
        self.scalars[1].as_deref()
    }

    /// The relative permittivities; infinite for conductors.
    pub fn permittivities(&self) -> Option<&[f64]> {
        self.scalars[2].as_deref()
    }

    /// The forces that the file states. A component that cannot be read as a number is NaN.
    pub fn forces(&self) -> Option<&[[f64; 3]]> {
        self.vectors[0].as_deref()
    }

    /// The torques that the file states. A component that cannot be read as a number is NaN.
    pub fn torques(&self) -> Option<&[[f64; 3]]> {
        self.vectors[1].as_deref()
    }

    /// The dipoles that the file states. A component that cannot be read as a number is NaN.
    pub fn dipoles(&self) -> Option<&[[f64; 3]]> {
        self.vectors[2].as_deref()
    }

    /// The simulation cell that the file states.
    pub fn cell(&self) -> Option<&Cell> {
        self.cell.as_ref()
    }

    /// The number of particles that image flags or unwrapped coordinates put outside the cell,
    /// along a periodic edge.
    ///
    /// A solve without periodic boundaries places these particles outside the cell, so its result
    /// depends on whether the file has recorded their crossings.
    pub fn crossings(&self) -> usize {
        let outside = |(places, cell): (&Vec<Vec3>, &Cell)| {
            places.iter().filter(|&&place| cell.excludes(place)).count()
        };
        self.unwrapped.as_ref().zip(self.cell()).map_or(0, outside)
    }

    /// The centres that a solve uses: the unwrapped ones, if the file gives them.
    pub(super) fn places(&self) -> &[Vec3] {
        self.unwrapped.as_ref().unwrap_or(&self.centers)
    }

    /// The same particles sorted by id, numerically if the ids are whole numbers. Each frame of a
    /// dump may have its own order, but a [`Stepper`](crate::Stepper) needs the same order in all.
    /// A frame without ids is returned unchanged.
    #[must_use]
    pub fn sorted(mut self) -> Self {
        fn arrange<T: Clone>(values: Option<&mut Vec<T>>, order: &[usize]) {
            if let Some(values) = values {
                *values = order.iter().map(|&i| values[i].clone()).collect();
            }
        }
        let Some(ids) = &self.ids else { return self };
        let mut order = Vec::from_iter(0..self.len());
        order.sort_by_cached_key(|&i| (ids[i].parse::<i64>().ok(), ids[i].as_str()));
        for labels in [&mut self.ids, &mut self.species, &mut self.types] {
            arrange(labels.as_mut(), &order);
        }
        for scalars in &mut self.scalars {
            arrange(scalars.as_mut(), &order);
        }
        for vectors in self.vectors.iter_mut().chain([&mut self.unwrapped]) {
            arrange(vectors.as_mut(), &order);
        }
        arrange(Some(&mut self.centers), &order);
        self
    }
}
