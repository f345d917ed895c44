//! Equipotentials on a plane through a conductor, two dielectrics and an ion in a uniform field.

#[path = "support/drawing.rs"]
mod drawing;

use dielectric_spheres::ndarray::{Array2, ArrayView2, array};
use dielectric_spheres::{DielectricProblem, PointCharge, Sphere};

const GRID: (usize, usize) = (120, 72);

fn node(i: f64, j: f64) -> [f64; 2] {
    [0.1 * i - 5.95, 0.1 * j - 3.55]
}

/// The pieces of one contour, by linear interpolation over two triangles in each square.
fn contour(values: ArrayView2<'_, f64>, level: f64) -> Vec<Vec<[f64; 2]>> {
    let crossing = |a: (usize, usize), b: (usize, usize)| {
        let share = (level - values[a]) / (values[b] - values[a]);
        let between = |from: usize, to: usize| from as f64 + share * (to as f64 - from as f64);
        ((values[a] < level) != (values[b] < level))
            .then(|| node(between(a.0, b.0), between(a.1, b.1)))
    };
    let squares = (1..GRID.0).flat_map(|i| (1..GRID.1).map(move |j| (i, j)));
    let triangles = squares
        .flat_map(|(i, j)| [(i, j), (i - 1, j - 1)].map(|corner| [corner, (i - 1, j), (i, j - 1)]));
    triangles
        .map(|t| {
            (0..3)
                .filter_map(|k| crossing(t[k], t[(k + 1) % 3]))
                .collect()
        })
        .collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let spheres = [
        Sphere::conductor([-2.6, 0.0, 0.0], 1.4),
        Sphere::dielectric([0.5, 0.3, 0.0], 1.4, 20.0),
        Sphere::dielectric([3.6, -1.3, 0.0], 1.2, 0.5),
    ];
    let ion = PointCharge::new([3.0, 2.0, 0.0], 2.5);
    let builder = DielectricProblem::new()
        .medium(2.0)
        .spheres(spheres.clone())
        .point_charges([ion]);
    let solution = builder
        .uniform_field([1.0, 0.0, 0.0])
        .degree(24)
        .build()?
        .solve()?;

    let position = |(k, axis): (usize, usize)| {
        node((k / GRID.1) as f64, (k % GRID.1) as f64)
            .get(axis)
            .copied()
            .unwrap_or(0.0)
    };
    let potential =
        solution.potential_at(Array2::from_shape_fn((GRID.0 * GRID.1, 3), position).view())?;
    println!(
        "field in the gap: {:.3}",
        solution.field_at(array![[-1.05, 0.15, 0.0]].view())?.row(0)
    );

    let potential = potential.into_shape_with_order(GRID)?;
    let mut drawing = drawing::Drawing::new(6.0, 3.6);
    for (sphere, fill) in spheres.iter().zip(["#bbb", "#f3dfae", "#dcecf7"]) {
        drawing.disc(
            [sphere.center()[0], sphere.center()[1]],
            sphere.radius(),
            fill,
        );
    }
    for level in -16..=16 {
        drawing.path(
            contour(potential.view(), 0.4 * f64::from(level)),
            "#25507a",
            "none",
        );
    }
    drawing.disc([3.0, 2.0], 0.08, "red");
    Ok(drawing.save(
        "field-map.svg",
        "Equipotentials in a field along x, κ₀ = 2: a conductor, κ = 20, κ = 0.5 and an ion (red)",
    )?)
}
