//! A plot as a figure of inline SVG. The legend is HTML, so that it wraps and covers nothing.

use std::fmt::Write;

use maud::{Markup, html};

use super::{
    axis::{Axis, Scale},
    plot::{Mark, Plot, Point, Series},
    thin,
};

/// Lengths are in halves of a pixel, so that whole numbers are fine enough.
const WIDTH: f64 = 1040.0;
const HEIGHT: f64 = 560.0;
/// Of the widest digit in the widest usual font.
const LETTER: f64 = 15.0;
const LINE: f64 = 30.0;
/// For a whole plot, which then takes up to some 50 kB.
const MOST_POINTS: usize = 5000;

/// From an axis's values to lengths on the page.
struct Ruler<'a> {
    axis: &'a Axis,
    ends: [f64; 2],
    from: f64,
    to: f64,
}

impl Ruler<'_> {
    fn at_place(&self, place: f64) -> f64 {
        let part = (place - self.ends[0]) / (self.ends[1] - self.ends[0]);
        self.from + (self.to - self.from) * if self.axis.is_reversed { 1.0 - part } else { part }
    }

    fn at(&self, value: f64) -> f64 {
        self.at_place(self.axis.place(value))
    }
}

fn points(mark: &Mark) -> Box<dyn Iterator<Item = Point> + '_> {
    match mark {
        Mark::Band(edges) => {
            Box::new(edges.iter().flat_map(|&[x, low, high]| [[x, low], [x, high]]))
        }
        Mark::Dots(points)
        | Mark::Crosses(points)
        | Mark::History(points)
        | Mark::Line(points)
        | Mark::Dashes(points) => Box::new(points.iter().copied()),
    }
}

pub fn shortened(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        text.into()
    } else {
        text.chars().take(most - 1).chain(['…']).collect()
    }
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|(_, text)| text.chars().count()).max().unwrap_or(0) as f64 * LETTER
}

/// `None` if it has no point that its scales can place.
pub fn figure(plot: &Plot) -> Option<Markup> {
    let times = plot.series.iter().flat_map(|series| points(&series.mark)).map(|point| point[0]);
    let x_axis = &plot.x.without_silences(times);
    let places =
        |mark| points(mark).map(|[x, y]| [x_axis.place(x), plot.y.place(y)]).filter(is_finite);
    let shown =
        Vec::from_iter(plot.series.iter().filter(|series| places(&series.mark).next().is_some()));
    let boxes = shown.iter().flat_map(|series| places(&series.mark)).map(|place| [place, place]);
    let [low, high] = boxes.reduce(|[a, b], [c, d]| {
        [[0, 1].map(|i| a[i].min(c[i])), [0, 1].map(|i| b[i].max(d[i]))]
    })?;
    let (mut x_ends, mut y_ends) = (x_axis.ends(low[0], high[0]), plot.y.ends(low[1], high[1]));
    let widened = |[low, high]: [f64; 2], span: f64| {
        [-0.5, 0.5].map(|part| (low + high) / 2.0 + part * span.max(high - low))
    };
    if plot.is_to_scale {
        y_ends = widened(y_ends, 0.7 * (x_ends[1] - x_ends[0]));
    }

    let height = HEIGHT.max(plot.y.names.len() as f64 * LINE + 4.0 * LINE);
    let (top, bottom) = (16.0, height - 2.0 * LINE - 20.0);
    let y_ticks = Vec::from_iter(
        plot.y
            .ticks(y_ends, if matches!(plot.y.scale, Scale::Signed(_)) { 9 } else { 8 })
            .into_iter()
            .map(|(place, text)| (place, shortened(&text, 32))),
    );
    let left = widest(&y_ticks) + if plot.y.label.is_empty() { 16.0 } else { LINE + 28.0 };
    let room = WIDTH - left - 3.0 * LETTER;
    if plot.is_to_scale {
        x_ends = widened(x_ends, (y_ends[1] - y_ends[0]) * room / (bottom - top));
    }
    let mut choices = (2..=8).rev().map(|most| (most, x_axis.ticks(x_ends, most)));
    let x_ticks = choices
        .find(|(most, ticks)| (widest(ticks) + 2.0 * LETTER) * *most as f64 <= room || *most == 2)?
        .1;
    let right = WIDTH - (widest(&x_ticks) / 2.0).max(8.0);
    let x = Ruler { axis: x_axis, ends: x_ends, from: left, to: right };
    let y = Ruler { axis: &plot.y, ends: y_ends, from: bottom, to: top };

    let mut grid = String::from_iter(
        x_ticks.iter().map(|tick| format!("M{:.0} {top}V{bottom}", x.at_place(tick.0))),
    );
    grid.extend(y_ticks.iter().map(|tick| format!("M{left} {:.0}H{right}", y.at_place(tick.0))));
    let mut legend = Vec::from_iter(shown.iter().filter(|series| !series.name.is_empty()));
    legend.dedup_by_key(|series| &series.name);
    legend.sort_by_key(|series| series.colour);
    // Each of many series gets a few points, and only so many series are drawn.
    let drawn = &shown[shown.len().saturating_sub(MOST_POINTS / 20)..];
    Some(html! {
        figure {
            figcaption { (plot.title) }
            svg viewBox={ "0 0 " (WIDTH) " " (height) } role="img" aria-label=(plot.title) {
                path.grid d=(grid) {}
                @for series in drawn {
                    path class=(class(series)) d=(path(&series.mark, &x, &y, MOST_POINTS / drawn.len())) {}
                }
                @for (ends, _) in &x_axis.gaps {
                    @let [start, end] = ends.map(|time| x.at(time).round());
                    rect x=(start + 6.0) y=(top) width=((end - start - 12.0).max(4.0)) height=(bottom - top) {}
                }
                path.frame d={ "M" (left) " " (top) "V" (bottom) "H" (right) } {}
                @for (place, text) in &x_ticks {
                    text x=(x.at_place(*place).round()) y=(bottom + LINE) { (text) }
                }
                @for (place, text) in &y_ticks {
                    text.end x=(left - 10.0) y=(y.at_place(*place).round() + 8.0) { (text) }
                }
                text.label x=((left + right) / 2.0) y=(height - 12.0) { (shortened(&plot.x.label, (room / 13.0) as usize)) }
                @if !plot.y.label.is_empty() {
                    text.label transform={ "translate(" (LINE - 4.0) " " (height / 2.0 - 12.0) ") rotate(-90)" } {
                        (shortened(&plot.y.label, 36))
                    }
                }
            }
            ul.legend {
                @for series in legend { li { i class=(class(series)) {} (shortened(&series.name, 80)) } }
                @for caveat in [x_axis, &plot.y].into_iter().filter_map(Axis::caveat) { li.note { (caveat) } }
            }
        }
    })
}

fn class(series: &Series) -> String {
    let shape = match &series.mark {
        Mark::Dots(points) if points.len() > 400 => "dots many",
        Mark::Dots(_) => "dots",
        Mark::Crosses(_) => "crosses",
        Mark::History(_) | Mark::Line(_) => "line",
        Mark::Dashes(_) => "dashes",
        Mark::Band(_) => "band",
    };
    format!("{shape} c{}", series.colour)
}

fn is_finite<const N: usize>(point: &[f64; N]) -> bool {
    point.iter().all(|place| place.is_finite())
}

/// Of about `most` points. A lone point of a line is a stroke of no length, whose round caps show.
fn path(mark: &Mark, x: &Ruler, y: &Ruler, most: usize) -> String {
    const VISIBLE_GAP: f64 = 20.0;
    let placed = Vec::from_iter(
        points(mark).map(|point| [x.at(point[0]), y.at(point[1])]).filter(is_finite),
    );
    let share = |part: usize, whole: usize| (most * part / whole).max(2);
    let (strokes, ending): (Vec<Vec<Point>>, _) = match mark {
        Mark::Dots(_) => {
            (thin::dots(placed, most).into_iter().map(|dot| vec![dot]).collect(), "h0")
        }
        Mark::Crosses(_) => (
            thin::dots(placed, most / 3).into_iter().map(|dot| vec![dot]).collect(),
            "m-7-7l14 14m0-14l-14 14",
        ),
        Mark::Line(_) | Mark::Dashes(_) => (vec![thin::line(&placed, most)], "h0"),
        Mark::History(_) => {
            let stretches = thin::stretches(&placed, VISIBLE_GAP);
            (
                stretches
                    .map(|stretch| thin::line(stretch, share(stretch.len(), placed.len())))
                    .collect(),
                "h0",
            )
        }
        Mark::Band(edges) => {
            // An edge that a logarithmic scale cannot place lies on the axis.
            let edge =
                |value| Some(y.at(value)).filter(|place| place.is_finite()).unwrap_or(y.from);
            let edges = Vec::from_iter(
                edges
                    .iter()
                    .map(|&[at, low, high]| [x.at(at), edge(low), edge(high)])
                    .filter(is_finite),
            );
            let outline = |stretch: &[[f64; 3]]| {
                let [low, high] = [1, 2].map(|side| {
                    let edge = Vec::from_iter(stretch.iter().map(|point| [point[0], point[side]]));
                    thin::line(&edge, share(stretch.len(), 2 * edges.len()))
                });
                low.into_iter().chain(high.into_iter().rev()).collect()
            };
            (thin::stretches(&edges, VISIBLE_GAP).map(outline).collect(), "z")
        }
    };
    let mut text = String::new();
    for stroke in strokes {
        for (index, [x, y]) in stroke.into_iter().enumerate() {
            let _ = write!(text, "{}{x:.0} {y:.0}", if index == 0 { 'M' } else { ' ' });
        }
        text += ending;
    }
    text
}
