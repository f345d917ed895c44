! Each kind of argument of the Fortran module: a callback, indices, flags and the text of an error.
module fields
    use, intrinsic :: iso_c_binding
    implicit none
contains
    integer(c_int) function slope(data, count, points, potentials) bind(c)
        type(c_ptr), value :: data
        integer(c_size_t), value :: count
        real(c_double), intent(in) :: points(3, count)
        real(c_double), intent(out) :: potentials(count)
        real(c_double), pointer :: field
        call c_f_pointer(data, field)
        potentials = -field * points(3, :)
        slope = 0
    end function
end module

program interface
    use dielectric_spheres
    use fields, only: slope
    implicit none

    real(c_double), target :: field = 2
    real(c_double) :: centers(3, 3), gaps(1), normals(3, 1), facing(2, 1), energy
    integer(c_size_t) :: count, pairs(2, 1)
    type(c_ptr) :: stepper

    centers = reshape([9, 0, 0, 0, 0, 0, 0, 0, 2], [3, 3])
    call check(ds_create(3_c_size_t, centers, [1d0, 1d0, 1d0], [1d0, 1d0, 1d0], stepper))
    if (ds_get_energy(stepper, energy) /= DS_STATUS_NOT_SOLVED) error stop 'there is an energy too soon'
    if (index(ds_message_text(), 'ds_solve') == 0) error stop 'the message is wrong'
    call check(ds_remove_spheres(stepper, 1_c_size_t, [0_c_size_t]))
    call check(ds_set_join_touching_conductors(stepper, .true._c_bool))
    call check(ds_set_applied_potential(stepper, c_funloc(slope), c_loc(field)))
    call check(ds_solve(stepper))
    if (len(ds_warning_text(stepper)) /= 0) error stop 'there is a warning'
    call check(ds_find_contacts(stepper, 0.1d0, count))
    call check(ds_get_contacts(stepper, count, pairs, gaps, normals, facing))
    if (any(pairs(:, 1) /= [0, 1]) .or. any(abs(facing(:, 1) - [2, -2]) > 1d-9)) error stop 'the contact is wrong'
    call ds_destroy(stepper)

contains

    subroutine check(status)
        integer(c_int), intent(in) :: status
        if (status /= DS_STATUS_OK) error stop 'a call has failed'
    end subroutine

end program
