// Every function of the header: with null pointers, with bad input, and against closed forms.
#include <assert.h>
#include <dielectric_spheres.h>
#include <float.h>
#include <math.h>
#include <string.h>

#define OK(call) assert((call) == DS_STATUS_OK && ds_message()[0] == 0)
#define FAILS(call, status, words) assert((call) == DS_STATUS_##status && strstr(ds_message(), words))
#define CLOSE(found, expected) assert(fabs((found) / (expected) - 1) < 1e-4)

static const double centers[6] = {0, 0, 0, 0, 0, 4}, ones[2] = {1, 1}, up[3] = {0, 0, 1};

static void bad_input_is_a_status(void) {
    ds_stepper *stepper;
    double out[6], near[6] = {0, 0, 0, 0, 0, 1.9}, lost[6] = {NAN};
    FAILS(ds_create(2, centers, ones, ones, NULL), NULL_POINTER, "stepper");
    FAILS(ds_create(2, centers, NULL, ones, &stepper), NULL_POINTER, "radii");
    assert(stepper == NULL);
    FAILS(ds_create((size_t)-1, centers, ones, ones, &stepper), BAD_INPUT, "count");
    FAILS(ds_solve(NULL), NULL_POINTER, "stepper");
    FAILS(ds_get_energy(NULL, out), NULL_POINTER, "stepper");
    ds_destroy(NULL);

    OK(ds_create(2, centers, ones, ones, &stepper));
    FAILS(ds_get_energy(stepper, out), NOT_SOLVED, "ds_solve");
    FAILS(ds_set_centers(stepper, 3, centers), BAD_INPUT, "2 spheres");
    FAILS(ds_set_charges(stepper, 2, NULL), NULL_POINTER, "charges");
    FAILS(ds_add_core(stepper, 2, 0.5, 1), BAD_INPUT, "sphere 2");
    FAILS(ds_set_ceiling(stepper, 9, 2, 1), BAD_INPUT, "potential");
    OK(ds_set_charges(stepper, 2, ones));
    OK(ds_solve(stepper));
    FAILS(ds_get_forces(stepper, 2, NULL), NULL_POINTER, "forces");
    OK(ds_set_centers(stepper, 2, lost));
    FAILS(ds_solve(stepper), BAD_INPUT, "NaN");
    OK(ds_set_centers(stepper, 2, near));
    FAILS(ds_solve(stepper), OVERLAP, "min_gap");
    FAILS(ds_get_forces(stepper, 2, out), NOT_SOLVED, "ds_solve");
    OK(ds_set_min_gap(stepper, 0.01));
    OK(ds_solve(stepper));
    OK(ds_get_interaction_energy(stepper, out));
    CLOSE(out[0], 1 / 1.9);
    ds_destroy(stepper);
}

static void a_patch_turns_in_a_field_beside_an_ion(void) {
    ds_stepper *stepper;
    double out[9], quarter[4] = {1, 0, 1, 0};
    OK(ds_create(1, centers, ones, ones, &stepper));
    OK(ds_set_threads(stepper, 1));
    OK(ds_set_degree(stepper, 2, 1e-8));
    OK(ds_add_patch(stepper, 0, up, acos(0), 2));
    OK(ds_set_orientations(stepper, 1, quarter));
    OK(ds_set_uniform_field(stepper, up));
    OK(ds_set_point_charges(stepper, 1, (double[]){0, 1e4, 0}, ones));
    OK(ds_solve(stepper));
    OK(ds_get_dipoles(stepper, 1, out));
    CLOSE(out[0], 1.0);
    OK(ds_get_torques(stepper, 1, out));
    CLOSE(out[1], -1.0);
    OK(ds_get_point_charge_forces(stepper, 1, out));
    CLOSE(out[2], 1.0);
    OK(ds_get_field_at(stepper, 1, (double[]){1e4, 0, 0}, out));
    CLOSE(out[2], 1.0);
    OK(ds_get_error_estimate(stepper, out));
    assert(out[0] > 0);
    ds_destroy(stepper);
}

static void conductors_share_and_a_chain_has_its_virial(void) {
    ds_stepper *stepper;
    double out[9], metal[2] = {INFINITY, INFINITY};
    OK(ds_create(2, centers, ones, metal, &stepper));
    OK(ds_set_join_touching_conductors(stepper, true));
    OK(ds_set_group(stepper, 0, 5));
    OK(ds_set_group(stepper, 1, 5));
    for (int potential = 1; potential < 3; potential++) {
        OK(ds_set_potential(stepper, 0, potential));
        OK(ds_solve(stepper));
        OK(ds_get_potential_at(stepper, 1, centers + 3, out));
        CLOSE(out[0], potential);
    }
    ds_destroy(stepper);

    OK(ds_create(0, NULL, NULL, NULL, &stepper));
    OK(ds_set_coulomb_constant(stepper, 3));
    OK(ds_set_medium(stepper, 1.5));
    OK(ds_set_neutralising_background(stepper, false));
    OK(ds_set_point_charges(stepper, 2, centers, (double[]){1, -1}));
    OK(ds_set_periodic_vectors(stepper, 1, (double[]){0, 0, 8}));
    OK(ds_solve(stepper));
    OK(ds_get_virial(stepper, out));
    CLOSE(out[8], -log(2));
    ds_destroy(stepper);

    OK(ds_create(1, centers, ones, ones, &stepper));
    OK(ds_set_charges(stepper, 1, ones));
    OK(ds_set_debye_length(stepper, 1));
    OK(ds_set_charge_regulation(stepper, 0, 0.125 / atan(1)));
    OK(ds_solve(stepper));
    OK(ds_get_net_charges(stepper, 1, out));
    CLOSE(out[0], 0.5);
    ds_destroy(stepper);
}

static int slope(void *data, size_t count, const double *points, double *potentials) {
    double field = *(double *)data;
    for (size_t k = 0; k < count; k++) potentials[k] = -field * points[3 * k + 2];
    return field == 0 ? 7 : 0;
}

static void spheres_come_go_and_touch_an_electrode(void) {
    ds_stepper *stepper;
    size_t count, pairs[2], gone = 0, twice[2] = {0, 0};
    double out[6], gap, normal[3], field = 2, large = 2, metal = INFINITY;
    OK(ds_create(1, centers + 3, ones, ones, &stepper));
    OK(ds_set_max_iterations(stepper, 100));
    OK(ds_set_memory_limit(stepper, (size_t)1 << 30));
    OK(ds_add_interior_charge(stepper, 0, (double[]){0, 0, 0.5}, 1));
    OK(ds_solve(stepper));
    OK(ds_insert_spheres(stepper, 1, (double[]){0, 0, 4.5}, ones, ones));
    FAILS(ds_solve(stepper), OVERLAP, "overlap");
    FAILS(ds_remove_spheres(stepper, 2, twice), BAD_INPUT, "twice");
    OK(ds_set_centers(stepper, 2, (double[]){0, 0, 4, 0, 0, 8}));
    OK(ds_solve(stepper));
    OK(ds_remove_spheres(stepper, 1, &gone));
    OK(ds_get_sphere_count(stepper, &count));
    assert(count == 1);
    FAILS(ds_set_radii(stepper, 1, centers), BAD_INPUT, "radius");
    OK(ds_set_radii(stepper, 1, &large));
    OK(ds_set_permittivities(stepper, 1, &metal));
    OK(ds_set_applied_potential(stepper, slope, &field));
    OK(ds_solve(stepper));
    OK(ds_get_dipoles(stepper, 1, out));
    CLOSE(out[2], 16.0);
    OK(ds_get_conductor_potentials(stepper, 1, out));
    CLOSE(out[0], -16.0);
    field = 0;
    FAILS(ds_solve(stepper), BAD_INPUT, "returned 7");
    OK(ds_set_applied_potential(stepper, NULL, NULL));

    // A charge without contrast, and its image 4 away.
    OK(ds_set_permittivities(stepper, 1, ones));
    OK(ds_set_charges(stepper, 1, ones));
    OK(ds_set_floor(stepper, 6, INFINITY, 0));
    OK(ds_solve(stepper));
    FAILS(ds_get_contacts(stepper, 1, pairs, &gap, normal, out), NOT_SOLVED, "ds_find_contacts");
    OK(ds_find_contacts(stepper, 0.01, &count));
    OK(ds_get_contacts(stepper, count, pairs, &gap, normal, out));
    assert(count == 1 && pairs[0] == 0 && pairs[1] == 1 && gap == 0 && normal[2] == -1);
    CLOSE(out[0], 0.5);
    OK(ds_get_wall_forces(stepper, out));
    CLOSE(out[0], 1.0 / 16);
    OK(ds_get_wall_charges(stepper, out));
    assert(fabs(out[0] + 1) < 1e-12 && out[1] == 0);
    ds_destroy(stepper);
}

static void mistakes_are_told_and_can_be_taken_back(void) {
    ds_stepper *stepper;
    double energy, out[2], diameters[2] = {4, 4};
    OK(ds_create(2, centers, ones, ones, &stepper));
    OK(ds_set_threads(stepper, 2));
    OK(ds_set_charges(stepper, 2, ones));
    OK(ds_add_patch(stepper, 0, up, 30, 1));
    FAILS(ds_solve(stepper), BAD_INPUT, "half-angle");
    OK(ds_clear_sphere(stepper, 0));
    OK(ds_set_group(stepper, 1, 0));
    FAILS(ds_solve(stepper), BAD_INPUT, "use an infinite permittivity");
    FAILS(ds_clear_sphere(stepper, 2), BAD_INPUT, "sphere 2");
    OK(ds_clear_sphere(stepper, 1));
    OK(ds_solve(stepper));
    OK(ds_get_energy(stepper, &energy));
    CLOSE(energy, 1.25);
    assert(ds_warning(stepper)[0] == 0 && ds_warning(NULL)[0] == 0);

    OK(ds_set_floor(stepper, -9, DBL_MAX, 0));
    OK(ds_solve(stepper));
    OK(ds_get_wall_charges(stepper, out));
    CLOSE(out[0], -2);

    OK(ds_set_radii(stepper, 2, diameters));
    FAILS(ds_solve(stepper), OVERLAP, "with ds_set_min_gap");
    OK(ds_set_min_gap(stepper, 1e-3));
    OK(ds_solve(stepper));
    assert(strstr(ds_warning(stepper), "2 spheres shrank"));
    ds_destroy(stepper);
}

int main(void) {
    mistakes_are_told_and_can_be_taken_back();
    spheres_come_go_and_touch_an_electrode();
    bad_input_is_a_status();
    a_patch_turns_in_a_field_beside_an_ion();
    conductors_share_and_a_chain_has_its_virial();
}
