//! The program as a user runs it.

mod archive;
mod bad_input;
mod clouds;
mod compression;
mod consistency;
mod estimation;
mod folder;
mod ingest;
mod initiation;
mod kalman;
mod manifests;
mod observation;
mod paper;
mod propagation;
mod real_data;
mod real_orbits;
mod robustness;
mod scoring;
mod trials;
mod unknowns;
