! Two charges in salt water.
program pair
    use dielectric_spheres
    implicit none

    integer(c_size_t), parameter :: count = 2
    ! From an independent solver, converged in the degree.
    real(c_double), parameter :: known = -1.24034345584d-3
    real(c_double) :: centers(3, count), forces(3, count)
    type(c_ptr) :: stepper

    centers = 0
    centers(3, 2) = 2.2d0
    call check(ds_create(count, centers, [1d0, 1d0], [2d0, 2d0], stepper))
    call check(ds_set_charges(stepper, count, [1d0, -1d0]))
    call check(ds_set_medium(stepper, 80d0))
    call check(ds_set_debye_length(stepper, 1d0))
    call check(ds_solve(stepper))
    call check(ds_get_forces(stepper, count, forces))
    call ds_destroy(stepper)
    print '(a, es14.6)', 'force on the second', forces(3, 2)
    if (abs(forces(3, 2) / known - 1) > 1d-4) error stop 'the force is off'

contains

    subroutine check(status)
        integer(c_int), intent(in) :: status
        if (status == DS_STATUS_OK) return
        print *, ds_message_text()
        error stop
    end subroutine

end program
