#!/usr/bin/env python3
"""Prints the Fortran module for the C header, so that the two cannot differ.

Usage: fortran.py > include/dielectric_spheres.f90
"""

import re
import textwrap
from pathlib import Path

TYPES = {
    "bool": "logical(c_bool)",
    "double": "real(c_double)",
    "size_t": "integer(c_size_t)",
    "void": "type(c_ptr)",
    "struct ds_stepper": "type(c_ptr)",
    "ds_potential_function": "type(c_funptr)",
}
RESULTS = {"enum ds_status ": "integer(c_int)", "const char *": "type(c_ptr)"}
# Pointers to a single number. Any other pointer to numbers is an array.
SCALARS = {"count", "energy", "estimate"}

HEAD = """\
! How charged dielectric spheres polarise each other. Generated from the C header; do not edit.
!
! An array (3, N) here is N rows of 3 numbers there. Indices count from 0, as they do in C.
module dielectric_spheres
    use, intrinsic :: iso_c_binding
    implicit none
    private :: text_at
"""
POTENTIAL = """\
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
"""
TAIL = """\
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

end module"""


def declaration(parameter: str) -> tuple[str, str]:
    """The name of a C parameter, and its declaration in Fortran."""
    found = re.fullmatch(r"(const )?([\w ]+?) (\**)(\w+)", parameter.strip())
    assert found is not None, parameter
    constant, kind, stars, name = found.groups()
    if len(stars) == (1 if TYPES[kind] == "type(c_ptr)" else 0):
        return name, f"{TYPES[kind]}, value :: {name}"
    shape = "" if name in SCALARS or TYPES[kind] == "type(c_ptr)" else "(*)"
    return name, f"{TYPES[kind]}, intent({'in' if constant else 'out'}) :: {name}{shape}"


def procedure(comment: str, result: str, name: str, parameters: str) -> list[str]:
    own = [declaration(one) for one in parameters.split(",") if one != "void"]
    kind = "subroutine" if result == "void " else "function"
    words = " ".join(comment.replace("//", " ").split())
    start = f"{RESULTS.get(result, '')} {kind} {name}({', '.join(one[0] for one in own)}) bind(c)"
    return [
        *(f"! {line}" for line in textwrap.wrap(words, 100)),
        start.strip(),
        *(f"    {line}" for line in ("import", *(one[1] for one in own))),
        f"end {kind}",
    ]


def main() -> None:
    header = (Path(__file__).parent / "include" / "dielectric_spheres.h").read_text()
    print(HEAD)
    for name, value in re.findall(r"(DS_STATUS_\w+) = (\d+)", header):
        print(f"    integer(c_int), parameter :: {name} = {value}")
    print(f"\n{POTENTIAL}\n    interface")
    calls = re.findall(r"((?:^//.*\n)+)([\w ]+? \*?)(ds_\w+)\(([^)]*)\);", header, re.MULTILINE)
    assert {call[2] for call in calls} == set(re.findall(r"\b(ds_\w+)\(", header))
    print("\n\n".join(textwrap.indent("\n".join(procedure(*call)), " " * 8) for call in calls))
    print(f"    end interface\n\n{TAIL}")


if __name__ == "__main__":
    main()
