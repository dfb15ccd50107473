//! The program as a user runs it.

mod archive;
mod bad_input;
mod clouds;
mod compression;
mod estimation;
mod folder;
mod ingest;
mod manifests;
mod observation;
mod paper;
mod propagation;
mod real_data;
mod scoring;
