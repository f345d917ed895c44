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
        (
            one.clone()
                .periodic_cell([1.9; 3])
                .neutralising_background(true),
            "its own periodic image",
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

#[test]
fn the_advice_for_a_contact_that_is_too_sharp_works() {
    let pair = [0.0, 2.0].map(|z| Sphere::dielectric([0.0, 0.0, z], 1.0, 1e4));
    let builder = DielectricProblem::new()
        .spheres(pair)
        .uniform_field([0.0, 0.0, 1.0])
        .accuracy(1e-2);
    let contacts = |builder: DielectricProblem| builder.build()?.solve()?.contacts(0.1);
    let message = contacts(builder.clone()).unwrap_err().to_string();
    assert!(message.ends_with("DielectricProblem::min_gap"), "{message}");
    assert_eq!(contacts(builder.min_gap(1e-4)).unwrap().gaps().len(), 1);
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
