//! Legacy VTK in binary, which is big-endian: the surfaces as triangles, or fields on a grid.

use super::atomic;
use crate::harmonics::{Basis, SphericalHarmonics};
use crate::io::FileError;
use crate::vec3::{self, Vec3};
use crate::{Error, Solution, parallel};
use ndarray::Array2;
use std::f64::consts::PI;
use std::io::{self, Write};
use std::path::Path;

/// The most points in a file, which keeps every count within VTK's 32 bits. The greatest is the length of the list of triangles, with
/// eight numbers for each point.
const POINT_LIMIT: usize = 200_000_000;

/// The number of points that the surfaces should have in all, which makes a file of about 170 MB. Fewer spheres get finer meshes.
const POINT_BUDGET: usize = 2_000_000;

/// The fewest and the most bands of latitude on a sphere. With 4 it has 26 points, and with 24 an edge spans 7.5°.
const BANDS: [usize; 2] = [4, 24];

const PREAMBLE: &str = "# vtk DataFile Version 3.0\ndielectric-spheres\nBINARY";

fn doubles(
    out: &mut dyn Write,
    heading: &str,
    values: impl IntoIterator<Item = f64>,
) -> io::Result<()> {
    writeln!(out, "{heading}")?;
    values
        .into_iter()
        .try_for_each(|value| out.write_all(&value.to_be_bytes()))?;
    writeln!(out)
}

fn integers(
    out: &mut dyn Write,
    heading: &str,
    values: impl IntoIterator<Item = usize>,
) -> io::Result<()> {
    writeln!(out, "{heading}")?;
    values
        .into_iter()
        .try_for_each(|value| out.write_all(&(value as i32).to_be_bytes()))?;
    writeln!(out)
}

fn scalars(name: &str) -> String {
    format!("SCALARS {name} double 1\nLOOKUP_TABLE default")
}

/// Triangulates the unit sphere in `bands` bands of latitude. Returns the vertices, and triangles
/// that face outwards.
fn mesh(bands: usize) -> (Vec<Vec3>, Vec<[usize; 3]>) {
    let (around, step) = (2 * bands, PI / bands as f64);
    let mut vertices = vec![[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]];
    let mut triangles = Vec::new();
    let vertex = |ring: usize, k: usize| {
        if ring.is_multiple_of(bands) {
            ring / bands
        } else {
            2 + (ring - 1) * around + k % around
        }
    };
    for (ring, k) in (0..bands).flat_map(|ring| (0..around).map(move |k| (ring, k))) {
        if ring > 0 {
            let (radius, z) = (ring as f64 * step).sin_cos();
            let (y, x) = (k as f64 * step).sin_cos();
            vertices.push([radius * x, radius * y, z]);
            triangles.push([
                vertex(ring, k),
                vertex(ring + 1, k + 1),
                vertex(ring, k + 1),
            ]);
        }
        if ring + 1 < bands {
            triangles.push([
                vertex(ring, k),
                vertex(ring + 1, k),
                vertex(ring + 1, k + 1),
            ]);
        }
    }
    (vertices, triangles)
}

/// Writes every sphere as triangles. Each vertex has the total surface charge density, the
/// potential and the index of its sphere.
pub(super) fn write_surfaces(path: &Path, solution: &Solution) -> Result<(), FileError> {
    let spheres = solution.problem().spheres();
    // A mesh has about twice as many points as the square of its bands.
    let bands = (POINT_BUDGET / 2 / spheres.len().max(1)).isqrt();
    let (vertices, triangles) = mesh(bands.clamp(BANDS[0], BANDS[1]));
    let points = spheres.len() * vertices.len();
    let cells = spheres.len() * triangles.len();
    if points > POINT_LIMIT {
        return Err(FileError::unusable(
            "number of spheres",
            spheres.len(),
            "their surfaces would exceed VTK's limit of 2e8 points",
        ));
    }
    let sample = |i: usize| {
        let potential = solution.try_surface_potential(i)?;
        let basis = SphericalHarmonics::new(potential.len().isqrt() - 1)?;
        vertices
            .iter()
            .map(|&vertex| {
                Ok([
                    solution.charge_density(i, vertex)?.total(),
                    basis.sum(potential, vertex)?,
                ])
            })
            .collect()
    };
    // The first call computes the potential on all spheres, so make it before the threads start.
    solution.try_surface_potential(0)?;
    let values = parallel::map(spheres.len(), 4, sample)
        .into_iter()
        .collect::<Result<Vec<Vec<[f64; 2]>>, Error>>()?;
    atomic::replace(path, |out| {
        writeln!(out, "{PREAMBLE}\nDATASET UNSTRUCTURED_GRID")?;
        let places = spheres.iter().flat_map(|sphere| {
            vertices.iter().flat_map(|&vertex| {
                vec3::add(sphere.center(), vec3::scale(vertex, sphere.radius()))
            })
        });
        doubles(out, &format!("POINTS {points} double"), places)?;
        // Each cell is its number of vertices, 3, and their indices. The cell type 5 is a triangle.
        let firsts = (0..points).step_by(vertices.len());
        integers(
            out,
            &format!("CELLS {cells} {}", 4 * cells),
            firsts.flat_map(|first| {
                triangles
                    .iter()
                    .flat_map(move |&[a, b, c]| [3, first + a, first + b, first + c])
            }),
        )?;
        integers(
            out,
            &format!("CELL_TYPES {cells}"),
            std::iter::repeat_n(5, cells),
        )?;
        writeln!(out, "POINT_DATA {points}")?;
        let column = |k: usize| values.iter().flatten().map(move |value| value[k]);
        doubles(out, &scalars("charge_density"), column(0))?;
        // By default VTK reads only the first `SCALARS` array, but every array of a `FIELD`.
        doubles(
            out,
            &format!("FIELD FieldData 2\npotential 1 {points} double"),
            column(1),
        )?;
        integers(
            out,
            &format!("sphere 1 {points} int"),
            (0..points).map(|point| point / vertices.len()),
        )
    })
}

/// Evenly spaced points in a box along the axes.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    low: Vec3,
    high: Vec3,
    points: [usize; 3],
}

impl Grid {
    /// A grid with the given number of `points` along each axis, from the corner `low` to the
    /// corner `high`. One point along an axis makes a plane through `low`.
    pub fn new(low: [f64; 3], high: [f64; 3], points: [usize; 3]) -> Self {
        Self { low, high, points }
    }
}

/// Writes the potential and the field on a grid, as legacy VTK.
///
/// # Errors
/// If the grid has no points or more than 2e8, a point is not finite or lies on a point charge or
/// inside a dielectric wall, the evaluator of the far field fails, or the file cannot be written.
/// Whatever was at `path` is then still there.
pub fn write_grid(
    path: impl AsRef<Path>,
    solution: &Solution,
    grid: Grid,
) -> Result<(), FileError> {
    let Grid { low, high, points } = grid;
    let count = points
        .iter()
        .try_fold(1_usize, |count, &n| count.checked_mul(n))
        .filter(|count| (1..=POINT_LIMIT).contains(count));
    let count = count.ok_or_else(|| {
        FileError::unusable(
            "grid",
            format!("{points:?}"),
            "it must have from 1 to 2e8 points",
        )
    })?;
    let spacing = [0, 1, 2].map(|axis| {
        if points[axis] > 1 {
            (high[axis] - low[axis]) / (points[axis] - 1) as f64
        } else {
            1.0
        }
    });
    let strides = [1, points[0], points[0] * points[1]];
    let probes = Array2::from_shape_fn((count, 3), |(k, axis)| {
        low[axis] + (k / strides[axis] % points[axis]) as f64 * spacing[axis]
    });
    let potential = solution.potential_at(probes.view())?;
    let field = solution.field_at(probes.view())?;
    atomic::replace(path.as_ref(), |out| {
        let [[x, y, z], [dx, dy, dz]] = [low, spacing];
        writeln!(
            out,
            "{PREAMBLE}\nDATASET STRUCTURED_POINTS\nDIMENSIONS {} {} {}",
            points[0], points[1], points[2]
        )?;
        writeln!(
            out,
            "ORIGIN {x:?} {y:?} {z:?}\nSPACING {dx:?} {dy:?} {dz:?}\nPOINT_DATA {count}"
        )?;
        doubles(out, &scalars("potential"), potential)?;
        doubles(out, "VECTORS field double", field)
    })
}
