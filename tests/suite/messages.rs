//! Errors speak of Rust calls, in whole numbers and right plurals.

use dielectric_spheres::{DielectricProblem, Sphere};

#[test]
fn errors_of_a_problem_name_calls_and_whole_numbers() {
    let at = |z| Sphere::dielectric([0.0, 0.0, z], 1.0, 4.0).with_charge(1.0);
    let one = DielectricProblem::new().sphere(at(0.0));
    let slow = one.clone().sphere(at(2.1)).degree(8).max_iterations(1);
    for (builder, expected) in [
        (
            one.clone().sphere(at(1.0)),
            "DielectricProblem::shrink_to_gap",
        ),
        (one.clone().sphere(at(0.0)), "one lies within the other"),
        (
            one.clone().periodic_cell([4.0; 3]),
            "DielectricProblem::neutralising_background",
        ),
        (one.degree(1_000_000_000), "is 1000000000, but"),
        (
            DielectricProblem::new().sphere(at(0.0).with_free_charge(vec![0.0; 3])),
            "is 3, but",
        ),
        (slow, "in 1 iteration:"),
    ] {
        let message = builder
            .build()
            .and_then(|problem| problem.solve())
            .unwrap_err()
            .to_string();
        assert!(
            message.contains(expected) && !message.contains("--"),
            "{message}"
        );
    }
}

#[cfg(feature = "io")]
#[test]
fn errors_of_a_file_name_calls_and_right_plurals() {
    use dielectric_spheres::io::{Defaults, ReadOptions, Reader};
    for (text, expected) in [
        ("1 2 3 4 5\n", "ReadOptions::columns"),
        ("1 2 3\n", "Defaults::radius"),
        ("x y z r\n1 2 3 4\n5\n6 7 8 9\n", "has 1 field,"),
    ] {
        let message = Reader::new(text.as_bytes(), &ReadOptions::new())
            .and_then(Reader::first_frame)
            .and_then(|frame| frame.spheres(Defaults::new()))
            .unwrap_err()
            .to_string();
        assert!(
            message.contains(expected) && !message.contains("--"),
            "{message}"
        );
    }
}

#[test]
fn a_restart_length_prints_as_a_whole_number() {
    use dielectric_spheres::krylov::{Options, gmres};
    let options = Options::new(1e-6).restart(0);
    let error = gmres(&ndarray::array![[1.0]], &[1.0], &mut [0.0], options).unwrap_err();
    assert!(error.to_string().contains("is 0, but"), "{error}");
}
