//! What a plot shows, before it is drawn.

use super::axis::Axis;

pub type Point = [f64; 2];

/// The colours of `style.css`. Any later number is grey.
pub const COLOURS: usize = 6;
pub const GREY: usize = COLOURS;

pub enum Mark {
    Dots(Vec<Point>),
    Crosses(Vec<Point>),
    /// In time, so it is broken where there are no data.
    History(Vec<Point>),
    Line(Vec<Point>),
    Dashes(Vec<Point>),
    /// Each is a time, and the lower and upper edges there.
    Band(Vec<[f64; 3]>),
}

pub struct Series {
    /// For the legend, if it is not empty.
    pub name: String,
    pub colour: usize,
    pub mark: Mark,
}

pub struct Plot {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// Whether a unit is as long on both axes.
    pub is_to_scale: bool,
    /// The later are on top.
    pub series: Vec<Series>,
}

impl Plot {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, is_to_scale: false, series: Vec::new() }
    }

    pub fn to_scale(title: String, [x, y]: [&str; 2]) -> Self {
        Self { is_to_scale: true, ..Self::new(title, Axis::linear(x), Axis::linear(y)) }
    }

    pub fn with(mut self, name: impl Into<String>, colour: usize, mark: Mark) -> Self {
        self.series.push(Series { name: name.into(), colour, mark });
        self
    }

    /// A colour for each of the first few `groups`, and grey beneath them for the rest.
    pub fn with_groups<T>(
        mut self,
        groups: impl IntoIterator<Item = (String, T)>,
        mark: impl Fn(T) -> Mark,
    ) -> Self {
        let (start, mut others) = (self.series.len(), Vec::new());
        for (colour, (name, values)) in groups.into_iter().enumerate() {
            let series = Series { name, colour: colour.min(GREY), mark: mark(values) };
            if colour < COLOURS { self.series.push(series) } else { others.push(series) }
        }
        let name = format!("{} more", others.len());
        others.iter_mut().for_each(|series| series.name.clone_from(&name));
        self.series.splice(start..start, others);
        self
    }
}
