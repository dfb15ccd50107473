//! The program as a user runs it.

mod archive;
mod bad_input;
mod estimation;
mod folder;
mod ingest;
mod manifests;
mod observation;
mod propagation;
mod real_data;
