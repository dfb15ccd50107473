//! The reasons why a cloud cannot be compressed.

use crate::error::Error;

pub fn single_point() -> Error {
    Error::input(
        "it is a single point, not a PDF",
        "give it a covariance, or several different particles",
    )
}

pub fn no_sources() -> Error {
    Error::failure(
        "the network has switched off every source",
        "use more particles, or --method ica",
    )
}

pub fn open_orbits() -> Error {
    Error::input(
        "some orbits are open, and have no equinoctial elements",
        "leave out --coordinates",
    )
}
