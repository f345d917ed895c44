! How charged dielectric spheres polarise each other. Generated from the C header; do not edit.
!
! An array (3, N) here is N rows of 3 numbers there. Indices count from 0, as they do in C.
module dielectric_spheres
    use, intrinsic :: iso_c_binding
    implicit none
    private :: text_at

    integer(c_int), parameter :: DS_STATUS_OK = 0
    integer(c_int), parameter :: DS_STATUS_NULL_POINTER = 1
    integer(c_int), parameter :: DS_STATUS_BAD_INPUT = 2
    integer(c_int), parameter :: DS_STATUS_OVERLAP = 3
    integer(c_int), parameter :: DS_STATUS_NOT_CONVERGED = 4
    integer(c_int), parameter :: DS_STATUS_TOO_LARGE = 5
    integer(c_int), parameter :: DS_STATUS_NOT_SOLVED = 6
    integer(c_int), parameter :: DS_STATUS_INTERNAL = 7

    abstract interface
        ! The form of an applied potential. Give c_funloc of such a function, or c_null_funptr.
        integer(c_int) function ds_potential_function(data, count, points, potentials) bind(c)
            import
            type(c_ptr), value :: data
            integer(c_size_t), value :: count
            real(c_double), intent(in) :: points(3, count)
            real(c_double), intent(out) :: potentials(count)
        end function
    end interface

    interface
        ! Why the last call on this thread failed, or an empty text. It is valid until this thread's next
        ! call.
        type(c_ptr) function ds_message() bind(c)
            import
        end function

        ! Finds the pairs whose gap is at most `gap` times their smaller radius, and writes their number. With
        ! an accuracy this takes further solves.
        integer(c_int) function ds_find_contacts(stepper, gap, count) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), value :: gap
            integer(c_size_t), intent(out) :: count
        end function

        ! The contacts that were last found. `pairs` has 2 indices in a row; with N spheres, the floor is N
        ! and the ceiling N + 1. `normals` has 3 numbers in a row, from the first body to the second. `fields`
        ! has 2: the outward field on each of the facing surfaces.
        integer(c_int) function ds_get_contacts(stepper, count, pairs, gaps, normals, fields) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            integer(c_size_t), intent(out) :: pairs(*)
            real(c_double), intent(out) :: gaps(*)
            real(c_double), intent(out) :: normals(*)
            real(c_double), intent(out) :: fields(*)
        end function

        ! The number of spheres. It needs no solve.
        integer(c_int) function ds_get_sphere_count(stepper, count) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), intent(out) :: count
        end function

        ! The energy, whose negative gradient is the force.
        integer(c_int) function ds_get_energy(stepper, energy) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), intent(out) :: energy
        end function

        ! The energy less that of each sphere alone.
        integer(c_int) function ds_get_interaction_energy(stepper, energy) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), intent(out) :: energy
        end function

        ! An estimate of the relative error of the energy and the forces, at an accuracy or at a degree.
        integer(c_int) function ds_get_error_estimate(stepper, estimate) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), intent(out) :: estimate
        end function

        ! The force on each sphere; 3 numbers in a row.
        integer(c_int) function ds_get_forces(stepper, count, forces) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(out) :: forces(*)
        end function

        ! The torque on each sphere; 3 numbers in a row.
        integer(c_int) function ds_get_torques(stepper, count, torques) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(out) :: torques(*)
        end function

        ! The dipole of each sphere; 3 numbers in a row.
        integer(c_int) function ds_get_dipoles(stepper, count, dipoles) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(out) :: dipoles(*)
        end function

        ! The free charge that each sphere ends up with.
        integer(c_int) function ds_get_net_charges(stepper, count, net_charges) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(out) :: net_charges(*)
        end function

        ! The potential of each conductor, and NaN for each dielectric.
        integer(c_int) function ds_get_conductor_potentials(stepper, count, potentials) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(out) :: potentials(*)
        end function

        ! The forces along z on the floor and on the ceiling, as 2 numbers. That on a wall which does not
        ! exist is 0.
        integer(c_int) function ds_get_wall_forces(stepper, forces) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), intent(out) :: forces(*)
        end function

        ! The charges that the bodies draw onto the floor and onto the ceiling, as 2 numbers. They are 0 for
        ! any but an electrode.
        integer(c_int) function ds_get_wall_charges(stepper, charges) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), intent(out) :: charges(*)
        end function

        ! The force on each point charge; 3 numbers in a row.
        integer(c_int) function ds_get_point_charge_forces(stepper, count, forces) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(out) :: forces(*)
        end function

        ! The virial, as 9 numbers: entry `3a + b` is the sum of `x_a F_b`, with what the images add.
        integer(c_int) function ds_get_virial(stepper, virial) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), intent(out) :: virial(*)
        end function

        ! The potential at `points`, which have 3 numbers in a row.
        integer(c_int) function ds_get_potential_at(stepper, count, points, potentials) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(in) :: points(*)
            real(c_double), intent(out) :: potentials(*)
        end function

        ! The field at `points`; both have 3 numbers in a row.
        integer(c_int) function ds_get_field_at(stepper, count, points, fields) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(in) :: points(*)
            real(c_double), intent(out) :: fields(*)
        end function

        ! The warnings of the last `ds_solve`, one on each line, or an empty text. They tell of a degree that
        ! is too low, or of spheres that a minimum gap has shrunk by much, once for each history. The text is
        ! valid until the next solve.
        type(c_ptr) function ds_warning(stepper) bind(c)
            import
            type(c_ptr), value :: stepper
        end function

        ! Adds uncharged spheres after the others; the arguments are those of `ds_create`.
        integer(c_int) function ds_insert_spheres(stepper, count, centers, radii, permittivities) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(in) :: centers(*)
            real(c_double), intent(in) :: radii(*)
            real(c_double), intent(in) :: permittivities(*)
        end function

        ! Removes the spheres with these indices. The others move up in their order.
        integer(c_int) function ds_remove_spheres(stepper, count, spheres) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            integer(c_size_t), intent(in) :: spheres(*)
        end function

        ! Changes the radii. Each sphere keeps its charges, and its cores scale with it.
        integer(c_int) function ds_set_radii(stepper, count, radii) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(in) :: radii(*)
        end function

        ! Changes the permittivities. Infinity makes a conductor.
        integer(c_int) function ds_set_permittivities(stepper, count, permittivities) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(in) :: permittivities(*)
        end function

        ! Adds an uneven potential that is harmonic inside every sphere; null removes it. `data` is handed to
        ! `function`, and must stay valid until this is called again. The function is called by one thread at
        ! a time, which may not be the caller's.
        integer(c_int) function ds_set_applied_potential(stepper, function, data) bind(c)
            import
            type(c_ptr), value :: stepper
            type(c_funptr), value :: function
            type(c_ptr), value :: data
        end function

        ! Makes a handle for uncharged spheres in vacuum, at the accuracy 1e-4. `centers` has 3 numbers in a
        ! row. An infinite permittivity makes a conductor. On failure `*stepper` is null.
        integer(c_int) function ds_create(count, centers, radii, permittivities, stepper) bind(c)
            import
            integer(c_size_t), value :: count
            real(c_double), intent(in) :: centers(*)
            real(c_double), intent(in) :: radii(*)
            real(c_double), intent(in) :: permittivities(*)
            type(c_ptr), intent(out) :: stepper
        end function

        ! Frees a handle. Null is allowed.
        subroutine ds_destroy(stepper) bind(c)
            import
            type(c_ptr), value :: stepper
        end subroutine

        ! Solves for all that has been set, from the solutions before. Bad numbers show here. After a failure
        ! the handle can be mended and solved again.
        integer(c_int) function ds_solve(stepper) bind(c)
            import
            type(c_ptr), value :: stepper
        end function

        ! Moves the spheres; 3 numbers in a row. In a lattice they may be wrapped or not.
        integer(c_int) function ds_set_centers(stepper, count, centers) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(in) :: centers(*)
        end function

        ! Sets the even charge of each sphere. That of a held conductor must be zero.
        integer(c_int) function ds_set_charges(stepper, count, charges) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(in) :: charges(*)
        end function

        ! Turns each sphere's patches from how they were given; 4 numbers in a row, as w, x, y, z.
        integer(c_int) function ds_set_orientations(stepper, count, quaternions) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(in) :: quaternions(*)
        end function

        ! Holds a conductor at a potential.
        integer(c_int) function ds_set_potential(stepper, sphere, potential) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: sphere
            real(c_double), value :: potential
        end function

        ! Replaces the point charges in the medium; `positions` has 3 numbers in a row.
        integer(c_int) function ds_set_point_charges(stepper, count, positions, charges) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(in) :: positions(*)
            real(c_double), intent(in) :: charges(*)
        end function

        ! Sets the uniform field, from 3 numbers.
        integer(c_int) function ds_set_uniform_field(stepper, field) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), intent(in) :: field(*)
        end function

        ! Repeats everything along 0 to 3 vectors; 3 numbers in a row.
        integer(c_int) function ds_set_periodic_vectors(stepper, count, vectors) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: count
            real(c_double), intent(in) :: vectors(*)
        end function

        ! Fills the half-space below `z`. An infinite permittivity makes an electrode; any other needs the
        ! potential 0.
        integer(c_int) function ds_set_floor(stepper, z, permittivity, potential) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), value :: z
            real(c_double), value :: permittivity
            real(c_double), value :: potential
        end function

        ! The same above `z`.
        integer(c_int) function ds_set_ceiling(stepper, z, permittivity, potential) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), value :: z
            real(c_double), value :: permittivity
            real(c_double), value :: potential
        end function

        ! Solves on so many threads. The default, 0, is those of the process: all cores, or
        ! `RAYON_NUM_THREADS`.
        integer(c_int) function ds_set_threads(stepper, threads) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: threads
        end function

        ! Bounds the relative error of the energy and the forces, in place of a degree. It ends the history of
        ! the solves, as do the setters from here to `ds_set_group`.
        integer(c_int) function ds_set_accuracy(stepper, accuracy) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), value :: accuracy
        end function

        ! Fixes the degree and the tolerance of the solve at it, in place of an accuracy.
        integer(c_int) function ds_set_degree(stepper, degree, tolerance) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: degree
            real(c_double), value :: tolerance
        end function

        ! Gives up after so many iterations; 2000 by default.
        integer(c_int) function ds_set_max_iterations(stepper, iterations) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: iterations
        end function

        ! Keeps a solve within so many bytes; by default, what the machine leaves.
        integer(c_int) function ds_set_memory_limit(stepper, bytes) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: bytes
        end function

        ! Sets the medium's relative permittivity.
        integer(c_int) function ds_set_medium(stepper, permittivity) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), value :: permittivity
        end function

        ! Sets the units by `k` in the energy `k q q' / (medium d)`; 1 by default.
        integer(c_int) function ds_set_coulomb_constant(stepper, constant) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), value :: constant
        end function

        ! Puts salt in the medium. Infinity is none.
        integer(c_int) function ds_set_debye_length(stepper, length) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), value :: length
        end function

        ! Shrinks spheres at each solve until each gap is this share of the smaller radius.
        integer(c_int) function ds_set_min_gap(stepper, min_gap) bind(c)
            import
            type(c_ptr), value :: stepper
            real(c_double), value :: min_gap
        end function

        ! Whether a uniform charge cancels the net charge of a periodic cell.
        integer(c_int) function ds_set_neutralising_background(stepper, background) bind(c)
            import
            type(c_ptr), value :: stepper
            logical(c_bool), value :: background
        end function

        ! Whether conductors in contact share their charge.
        integer(c_int) function ds_set_join_touching_conductors(stepper, join) bind(c)
            import
            type(c_ptr), value :: stepper
            logical(c_bool), value :: join
        end function

        ! Adds a charge on the cap within `half_angle` radians of `direction`, which has 3 numbers.
        integer(c_int) function ds_add_patch(stepper, sphere, direction, half_angle, charge) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: sphere
            real(c_double), intent(in) :: direction(*)
            real(c_double), value :: half_angle
            real(c_double), value :: charge
        end function

        ! Adds a point charge inside a dielectric, at `offset` from its centre, which has 3 numbers.
        integer(c_int) function ds_add_interior_charge(stepper, sphere, offset, charge) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: sphere
            real(c_double), intent(in) :: offset(*)
            real(c_double), value :: charge
        end function

        ! Adds a concentric core. An infinite permittivity makes it a conductor.
        integer(c_int) function ds_add_core(stepper, sphere, radius, permittivity) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: sphere
            real(c_double), value :: radius
            real(c_double), value :: permittivity
        end function

        ! Takes from a sphere its patches, interior charges, cores, regulation, group and fixed potential. It
        ! keeps its centre, radius, permittivity and even charge.
        integer(c_int) function ds_clear_sphere(stepper, sphere) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: sphere
        end function

        ! Lowers the free charge density by this times the potential.
        integer(c_int) function ds_set_charge_regulation(stepper, sphere, regulation) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: sphere
            real(c_double), value :: regulation
        end function

        ! Connects a conductor to all others with this number.
        integer(c_int) function ds_set_group(stepper, sphere, group) bind(c)
            import
            type(c_ptr), value :: stepper
            integer(c_size_t), value :: sphere
            integer(c_size_t), value :: group
        end function
    end interface

contains

    ! The text of ds_message.
    function ds_message_text() result(text)
        character(len=:), allocatable :: text
        text = text_at(ds_message())
    end function

    ! The text of ds_warning.
    function ds_warning_text(stepper) result(text)
        type(c_ptr), intent(in) :: stepper
        character(len=:), allocatable :: text
        text = text_at(ds_warning(stepper))
    end function

    function text_at(address) result(text)
        type(c_ptr), intent(in) :: address
        character(len=:), allocatable :: text
        character(kind=c_char), pointer :: letters(:)
        integer :: length
        call c_f_pointer(address, letters, [huge(length)])
        length = 0
        do while (letters(length + 1) /= c_null_char)
            length = length + 1
        end do
        allocate(character(len=length) :: text)
        text = transfer(letters(:length), text)
    end function

end module
