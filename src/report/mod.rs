//! Results in words.

mod archive;
mod campaigns;
mod findings;
pub mod fit;
mod grouping;
pub mod inspection;
mod metrics;
mod numbers;
pub mod page;
mod relative;
pub mod selection;
pub mod sources;

pub use self::{
    archive::archive_summary,
    campaigns::campaigns,
    metrics::{MetricsSummary, metrics_summary, metrics_summary_of},
    numbers::span,
};
