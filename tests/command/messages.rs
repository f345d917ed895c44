//! The refusals and warnings of the command.

use crate::{GLASS, PAIR, Run, WARNINGS, boxed_dump, data, listen};
use dielectric_spheres::io::Defaults;

#[test]
fn what_could_be_misread_is_refused_by_name() {
    let sphere = "1 1 2.0 1 0 0 0\n2 2 3.0 1 0 0 9\n";
    let cases = [
        (
            data("", &format!("Atoms\n\n{sphere}\nMasses\n\n1 1\n2 1\n")),
            "masses",
        ),
        (
            data(
                "",
                &format!("Atoms\n\n{sphere}\nVelocities\n\n1 0 0 0\n2 0 0 0\n"),
            ),
            "style",
        ),
        (data("", "Atoms\n\n1 1 1 1 0 0 0\n2 1 2 1 0 0 9\n"), "style"),
        (data("", "Atoms\n\n1 1 1 0 0 0\n2 1 2 0 0 9\n"), "style"),
        (data("", &format!("Atoms # hybrid\n\n{sphere}")), "hybrid"),
        (
            data("", &format!("Atoms # hybrid sphere spin\n\n{sphere}")),
            "spin",
        ),
        (
            data("", &format!("Atoms # sphere\n\n{sphere}\nCharges\n\n1 1\n")),
            "charges",
        ),
        (
            "ATOM      1  N   ALA A   1      11.104   6.134  -6.504  1.00 20.00           N\n"
                .into(),
            "pdb",
        ),
        (
            "ATOM 1 C B A 1 0.0 0.0 0.0 1.0 1.0\nATOM 2 C B A 2 0.0 0.0 9.0 1.5\n".into(),
            "line 2",
        ),
        ("a b c 0 0 0 1\nd e f 0 0 9 1\n".into(), "columns"),
        ("x_m y_m z_m r_nm\n0 0 0 1\n".into(), "one unit"),
        ("<?xml version=\"1.0\"?>\n<hoomd_xml>\n".into(), "hoomd xml"),
        ("x,y,z,r\nmm,mm,mm,um\n0,0,0,1\n".into(), "one unit"),
        ("id,x,y,z,r\nA,NA,NA,NA,NA\nB,0,0,0,1\n".into(), "line 2"),
        ("X1,X2,X3,Diameter\n# run A\n0,0,0,2\n".into(), "header"),
        ("<VTKFile type=\"PolyData\">\n".into(), "paraview"),
        ("PK\x03\x04....xl/workbook.xml".into(), "xlsx"),
    ];
    for (text, word) in cases {
        let run = Run::on(&text, GLASS);
        assert!(run.refuses(word), "{text}: {run:?}");
    }
}

#[test]
fn nothing_is_passed_over_without_a_word() {
    let cases = [
        (PAIR, "--radius 2", "radius given"),
        (PAIR, "--charge 0", "charge given"),
        (PAIR, "--species Na:r=1", "\"na\""),
        (PAIR, "--columns x,y,z,r", "rest are skipped"),
        (PAIR, "--columns x,y,z,r,_", "nothing drives"),
        (PAIR, "--columns x,y,z,r,potential", "conductor"),
        ("\u{feff}0 0 0 1\n", "--encoding koi8-r", "encoding"),
        ("x y z r vx mass\n0 0 0 1 0 1\n", "", "\"vx\", \"mass\""),
        ("run 1 of 2 at 300 K\n0 0 0 1\n", "", "title"),
        ("# column 4: diameter\n0 0 0 2\n", "", "fourth column"),
        (
            "color,x,y,z,r\nred,0,0,0,1\n#00ff00,6,0,0,1\n",
            "",
            "line 3",
        ),
        (
            "ATOM 1 NA ION 1 0.0 0.0 0.0 1.0 1.0\nEND\nATOM 2 CL ION 2 3.0 0.0 0.0 -1.0 1.0\n",
            "",
            "further frame",
        ),
        ("5 5 5\n0 0 0 1\n", "", "box"),
        ("1 0 0 0.25\n2 0 9 0.25\n", "", "index"),
        (
            &data(
                "",
                "Atoms # sphere\n\n1 1 2 1 0 0 0\n2 2 3 1 0 0 9\n\nPair Coeffs\n\n1 1 1\n",
            ),
            "",
            "pair coeffs",
        ),
    ];
    for (text, flags, word) in cases {
        let run = Run::on(text, &format!("{GLASS} {flags}"));
        assert!(
            run.0.is_ok() && run.warnings(word) == 1,
            "{text} {flags}: {run:?}"
        );
    }
}

#[test]
fn the_units_in_the_title_of_a_data_file_are_told() {
    let text = "LAMMPS data file via write_data, timestep = 0, units = si\n\n1 atoms\n1 atom types\n\nAtoms # sphere\n\n1 1 2.0 1.0 0 0 0\n";
    let run = Run::on(text, "--permittivity 4 --charge 1");
    assert_eq!(run.warnings("units \"si\""), 1, "{run:?}");
}

#[test]
fn messages_name_particles_by_their_ids() {
    let run = |rows: &str| Run::on(&boxed_dump("ff ff ff", "id x y z radius q", rows), GLASS);
    assert!(
        run("7 9 9 9 0 1\n31 0 0 0 1 1\n12 1 0 0 1 1\n")
            .refuses("the spheres with ids 31 and 12 overlap")
    );
    assert!(run("5 0 0 0 1 1\n9 0.1 0 0 0 1\n").refuses("the point charge with id 9"));
    assert!(run("5 0 0 0 1 1\n9 5 0 0 -1 1\n").refuses("the sphere with id 9"));
    assert_eq!(
        run("40 0 0 0 1 1\n41 0 0 1.21 0.2 -1\n").warnings("the sphere with id 40"),
        1
    );
}

#[test]
fn a_last_number_that_is_short_and_has_no_line_end_is_a_warning() {
    let rows = "x y z r q\n0 0 0 1 1.250\n0 0 4 1 1.250\n0 0 8 1 1.2";
    assert_eq!(Run::on(rows, GLASS).warnings("cut"), 1);
    for whole in [format!("{rows}50"), format!("{rows}\n")] {
        assert_eq!(Run::on(&whole, GLASS).warnings("cut"), 0);
    }
}

#[test]
fn point_charges_that_a_species_makes_are_named_by_their_ids() {
    let run = |rows: &str| {
        Run::on(
            &boxed_dump("pp pp pp", "id type x y z ix iy iz", rows),
            "--charge 1 --species 1:r=1,permittivity=4 --species 2:r=0",
        )
    };
    // The point charge has crossed the box.
    let crossed = run("7 2 5 5 5 0 0 1\n31 1 1 1 1 0 0 0\n12 1 2 1 1 0 0 0\n");
    assert!(
        crossed.refuses("the spheres with ids 31 and 12 overlap"),
        "{crossed:?}"
    );
    // The point charge is at the centre of a sphere.
    let inside = run("5 1 1 1 1 0 0 0\n9 2 1 1 1 0 0 0\n");
    assert!(inside.refuses("the point charge with id 9"), "{inside:?}");
    assert_eq!(inside.warnings("no effect"), 0, "{inside:?}");
}

#[test]
fn a_frame_beyond_the_end_is_not_called_empty() {
    for flags in ["--frame 1", "--frame 1 --all-frames", "--frame 5"] {
        let run = Run::on(PAIR, &format!("{GLASS} {flags}"));
        assert!(run.refuses("the file ends before frame 1"), "{run:?}");
    }
    assert!(Run::on("x y z r\n", GLASS).refuses("frame 0 of the file has no particles"));
    assert!(Run::on("", GLASS).refuses("the file has no particles"));
}

#[test]
fn a_grid_needs_a_sphere() {
    let folder = tempfile::tempdir().unwrap();
    let flags = format!(
        "--grid 4 --output {}",
        folder.path().join("grid.vtk").display()
    );
    let run = Run::on("x y z r q\n0 0 0 0 1\n0 0 3 0 -1\n", &flags);
    assert!(run.refuses("--grid spans the spheres"), "{run:?}");
}

#[test]
fn a_species_within_a_species_is_a_warning() {
    listen();
    let anion = Defaults::new().radius(1.8);
    _ = Defaults::new().species("Na", Defaults::new().radius(1.0).species("Cl", anion));
    let warnings = WARNINGS.take();
    assert!(
        warnings.len() == 1 && warnings[0].contains("\"Cl\" have no effect"),
        "{warnings:?}"
    );
}

#[test]
fn a_minimum_gap_warns_once_of_diameters_and_never_of_a_soft_contact() {
    use dielectric_spheres::{DielectricProblem, Sphere};
    listen();
    for (distance, min_gap, expected) in [(1.0, 1e-3, 1), (1.9, 1e-3, 0), (2.0, 1.0, 0)] {
        let pair = [0.0, distance].map(|z| Sphere::dielectric([0.0, 0.0, z], 1.0, 4.0));
        let problem = DielectricProblem::new()
            .spheres(pair)
            .min_gap(min_gap)
            .build()
            .unwrap();
        problem.stepper().solve().unwrap();
        problem.polarizability().unwrap();
        let warnings = WARNINGS.take();
        assert_eq!(warnings.len(), expected, "{warnings:?}");
    }
}

#[test]
fn advice_names_options_and_no_rust_calls() {
    let overlapping = "x y z r q\n0 0 0 1 1\n0 0 1.9 1 -2\n";
    let cases = [
        (
            "x y z\n0 0 0\n",
            GLASS,
            "with --species, or for all spheres with --radius",
        ),
        (PAIR, "", "for all spheres with --permittivity"),
        ("a b c 0 0 0 1\nd e f 0 0 9 1\n", GLASS, "with --columns"),
        (overlapping, GLASS, "shrink them with --min-gap"),
        (
            PAIR,
            "--permittivity 4 --periodic 20,20,20",
            "ask for --background",
        ),
        (
            PAIR,
            "--permittivity 4 --floor z=-0.9,potential=0",
            "with --min-gap",
        ),
        (
            PAIR,
            "--permittivity 4 --floor z=-5,potential=0 --periodic 20,20,20",
            "to --periodic-vectors",
        ),
        (
            PAIR,
            "--permittivity 4 --floor z=-5,permittivity=2 --debye-length 1",
            "use an electrode",
        ),
        ("x y z r q\n0 0 0 1 1\n0 0 0.5 0 1\n", GLASS, "point charge"),
    ];
    for (text, flags, words) in cases {
        let run = Run::on(text, flags);
        assert!(
            run.refuses(words) && !run.refuses("::") && !run.refuses("_"),
            "{text} {flags}: {run:?}"
        );
    }
}

#[test]
fn an_absolute_permittivity_is_told() {
    for (unit, expected) in [("F/m", 1), ("relative", 0)] {
        let text = format!("x,y,z,r,q,permittivity ({unit})\n0,0,0,1,1,3e-11\n");
        let run = Run::on(&text, "");
        assert_eq!(run.warnings("f/m"), expected, "{run:?}");
    }
}

#[test]
fn a_point_charge_without_a_row_is_told() {
    use dielectric_spheres::{DielectricProblem, PointCharge, Sphere, io};
    crate::listen();
    let folder = tempfile::tempdir().unwrap();
    let alone = DielectricProblem::new().sphere(Sphere::dielectric([0.0; 3], 1.0, 4.0));
    let ion = PointCharge::new([3.0, 0.0, 0.0], -1.0);
    for (builder, expected) in [(alone.clone(), 0), (alone.point_charges([ion]), 1)] {
        let solution = builder.build().unwrap().solve().unwrap();
        io::write(folder.path().join("out.csv"), &solution, None).unwrap();
        let run = Run(Ok(Vec::new()), crate::WARNINGS.take());
        assert_eq!(run.warnings("leaves out 1 point charge"), expected);
    }
}
