//! Recognises formats that this library does not read, so that the error can name the format and
//! say how to convert it.

// Remedies that several formats share.
const VTK: &str = "in ParaView, save its points as CSV";
const OVITO: &str = "export it from OVITO as XYZ or as a LAMMPS dump";
const ASE: &str = "write it as extended XYZ, as with `ase convert`";
const SHEET: &str = "save the sheet as CSV";
const TABLE: &str = "load it in Python, and write it as CSV";
const UNPACK: &str = "unpack it first";

/// For each format: the bytes that a file starts with, the name of the format, and the remedy.
const STARTS: [(&[u8], &str, &str); 17] = [
    (b"# vtk DataFile", "a legacy VTK file", VTK),
    (b"\xdf\x65\xdf\x65\xdf\x65\xdf\x65", "a GSD file", OVITO),
    (b"\xd0\xcf\x11\xe0", "an Excel spreadsheet (xls)", SHEET),
    (b"\x89HDF", "an HDF5 file", TABLE),
    (b"\x93NUMPY", "a NumPy array (npy)", TABLE),
    (b"PAR1\x15", "a Parquet file", TABLE),
    (b"CDF\x01", "a NetCDF file", OVITO),
    (b"CDF\x02", "a NetCDF file", OVITO),
    (b"T\0\0\0CORD", "a DCD trajectory", OVITO),
    (b"- of Ulm", "an ASE trajectory", ASE),
    (
        b"LammpS RestartT",
        "a LAMMPS restart file",
        "convert it with `lmp -restart2data`",
    ),
    (b"\x1f\x8b", "compressed with gzip twice", UNPACK),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", UNPACK),
    (b"\xfd7zXZ", "compressed with xz", UNPACK),
    (b"BZh9", "compressed with bzip2", UNPACK),
    (b"\xff\xfe\0\0", "in UTF-32", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "in UTF-32", "save it as UTF-8"),
];

/// Formats that their first bytes do not identify. Each entry has those bytes, a marker that must
/// also occur near the start, the name, and the remedy.
const CONTENTS: [(&[u8], &[u8], &str, &str); 11] = [
    (b"<", b"<VTKFile", "a VTK file in XML", VTK),
    (
        b"<",
        b"<hoomd_xml",
        "a HOOMD XML file",
        "convert it to GSD with HOOMD-blue 2, and export that from OVITO as XYZ",
    ),
    (b"<", b"spreadsheet", "a spreadsheet in XML", SHEET),
    (b"<?xml", b"", "an XML file", "write its particles as CSV"),
    (
        b"PK\x03\x04",
        b"opendocument.spreadsheet",
        "an OpenDocument spreadsheet (ods)",
        SHEET,
    ),
    (b"PK\x03\x04", b"xl/", "an Excel spreadsheet (xlsx)", SHEET),
    (b"PK\x03\x04", b".npy", "a NumPy archive (npz)", TABLE),
    (
        b"PK\x03\x04",
        b"",
        "a zip archive or a spreadsheet",
        "unpack it, or save it as CSV",
    ),
    (
        b"\xf8\xff\xff\xff",
        b"DUMPATOM",
        "a binary LAMMPS dump",
        OVITO,
    ),
    (
        b"\xf6\xff\xff\xff",
        b"DUMPCUSTOM",
        "a binary LAMMPS dump",
        OVITO,
    ),
    (b"data_", b"_atom_site", "a CIF file", ASE),
];

/// The error message for a file that begins with `start`, if it is in one of these formats.
pub(super) fn objection(start: &[u8]) -> Option<String> {
    let start = start
        .strip_prefix(b"\xef\xbb\xbf")
        .unwrap_or(start)
        .trim_ascii_start();
    let holds =
        |mark: &[u8]| mark.is_empty() || start.windows(mark.len()).any(|window| window == mark);
    let all = STARTS
        .into_iter()
        .map(|(magic, name, remedy)| (magic, &b""[..], name, remedy))
        .chain(CONTENTS);
    let (_, _, name, remedy) = all
        .into_iter()
        .find(|(magic, mark, ..)| start.starts_with(magic) && holds(mark))?;
    Some(format!("the file is {name}, which is not read; {remedy}"))
}
