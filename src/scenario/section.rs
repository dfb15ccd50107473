//! The parts of a scenario that a stage can declare.

/// A stage's outputs record the sections that it declares, and a manifest reruns it when one changes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Section {
    Epoch,
    /// `duration_s` and `step_s`.
    Span,
    /// With the files of Earth orientation and leap seconds, and the Hill frame.
    Forces,
    /// Those two files alone.
    Iers,
    Hill,
    /// Every key of every object, and the files of their orbits.
    Objects,
    /// The objects' shapes, materials and attitudes, with the files of their shapes.
    Bodies,
    /// The objects' burns alone.
    Maneuvers,
    /// Where the sensors are, and how they err.
    Sensors,
    /// What the sensors measure and when, which only a simulation needs.
    Looks,
    Filter,
    Track,
    Select,
    Bank,
}

impl Section {
    /// The keys under which provenance and lock files record it.
    pub(super) fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Epoch => &["epoch"],
            Self::Span => &["duration_s", "step_s"],
            Self::Forces => &["forces", "force_files", "iers", "hill"],
            Self::Iers => &["iers"],
            Self::Hill => &["hill"],
            Self::Objects => &["object", "orbits"],
            Self::Bodies => &["body"],
            Self::Maneuvers => &["maneuvers"],
            Self::Sensors => &["sensor", "sites", "orbits"],
            Self::Looks => &["looks"],
            Self::Filter => &["filter"],
            Self::Track => &["track"],
            Self::Select => &["select"],
            Self::Bank => &["bank", "bank_files"],
        }
    }

    /// Whether any change of the `other` is a change of this one.
    pub(super) fn covers(self, other: Self) -> bool {
        self == other
            || matches!(
                (self, other),
                (Self::Forces, Self::Iers | Self::Hill) | (Self::Objects, Self::Maneuvers)
            )
    }
}
