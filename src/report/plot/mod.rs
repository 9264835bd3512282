//! Line charts and stacked bars as SVG. Series differ in marker as well as in colour, and legends
//! stand beside the plot, so that nothing depends on colour alone or hides the data.

mod grid;
mod ranking;

pub(crate) use grid::grid;
pub(crate) use ranking::{Entrant, ranking};

use getnext_models::wording::printable;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// Okabe and Ito's colours, which stay distinct under the common kinds of colour-blindness.
pub(crate) const PALETTE: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xB2),
    RGBColor(0xE6, 0x9F, 0x00),
    RGBColor(0x00, 0x9E, 0x73),
    RGBColor(0xD5, 0x5E, 0x00),
    RGBColor(0x56, 0xB4, 0xE9),
    RGBColor(0xCC, 0x79, 0xA7),
    RGBColor(0x22, 0x22, 0x22),
];
const GRID: RGBColor = RGBColor(0xE4, 0xE4, 0xE4);
const GUIDE: RGBColor = RGBColor(0x88, 0x88, 0x88);
/// A longer line has a marker and an interval at only some of its points.
const MOST_MARKERS: usize = 40;
const LEFT: i32 = 70;
const RIGHT: i32 = 590;
const TOP: i32 = 50;
const BOTTOM: i32 = 390;
/// A generous width for one letter of a label.
const LETTER: f64 = 7.6;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;
type Pixel = (i32, i32);

pub(crate) struct Axis {
    label: String,
    is_log: bool,
    /// The first and last are the ends of the axis.
    ticks: Vec<(f64, String)>,
}

impl Axis {
    pub fn from_zero(label: &str, most: f64) -> Self {
        let power = 10f64.powf((most.max(1e-9) / 6.0).log10().floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .into_iter()
            .map(|digit| digit * power)
            .find(|step| most / step <= 8.0)
            .unwrap_or(power);
        let ticks = (0..=(most / step).ceil().max(1.0) as u32)
            .map(|tick| (f64::from(tick) * step * 1e6).round() / 1e6);
        Self {
            label: label.into(),
            is_log: false,
            ticks: ticks.map(|tick| (tick, tick.to_string())).collect(),
        }
    }

    /// Round ticks that take in all the values.
    pub fn spanning(label: &str, values: impl Iterator<Item = f64>) -> Self {
        let widen = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
        let (low, high) = values.fold((f64::NAN, f64::NAN), widen);
        let width = if high > low { high - low } else { high.abs().max(1.0) };
        let power = (width / 6.0).log10().floor() as i32;
        let digit = [1, 2, 5]
            .into_iter()
            .find(|digit| width / f64::from(*digit) <= 8.0 * 10f64.powi(power));
        let digit = f64::from(digit.unwrap_or(10));
        let [first, last] = [low, high].map(|end| end / (digit * 10f64.powi(power)));
        let tick = |count: i64| {
            // Through text, so that three tenths is 0.3.
            let value = format!("{}e{power}", count as f64 * digit).parse().unwrap_or(0.0);
            let is_plain = value == 0.0 || (1e-4..1e6).contains(&f64::abs(value));
            (value, if is_plain { format!("{value}") } else { format!("{value:e}") })
        };
        let first = first.floor() as i64;
        Self::at(
            label,
            false,
            (first..=(last.ceil() as i64).clamp(first + 1, first + 12)).map(tick),
        )
    }

    pub fn decades(label: &str, values: impl Iterator<Item = f64> + Clone) -> Self {
        let low = values.clone().fold(1e18, f64::min).log10().floor() as i32;
        let high = (values.fold(1e-3, f64::max).log10().ceil() as i32).max(low + 1);
        let name = |value: f64| match value {
            1e6.. => format!("{}M", value / 1e6),
            1e3.. => format!("{}k", value / 1e3),
            _ => value.to_string(),
        };
        // With only two or three ticks, a factor of two could not be read off.
        let multiples: &[f64] = if high - low <= 2 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let in_decade = |power| multiples.iter().map(move |times| times * 10f64.powi(power));
        let ticks = (low..high).flat_map(in_decade).chain([10f64.powi(high)]);
        Self::at(label, true, ticks.map(|tick| (tick, name(tick))))
    }

    /// Ticks at these values, which must increase.
    pub fn at(label: &str, is_log: bool, ticks: impl IntoIterator<Item = (f64, String)>) -> Self {
        Self { label: label.into(), is_log, ticks: ticks.into_iter().collect() }
    }

    /// Where `value` is along the axis, from 0 to 1.
    fn place(&self, value: f64) -> f64 {
        let scaled = |value: f64| if self.is_log { value.ln() } else { value };
        match &self.ticks[..] {
            [(first, _), .., (last, _)] => {
                (scaled(value) - scaled(*first)) / (scaled(*last) - scaled(*first))
            }
            _ => 0.5,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stroke {
    /// In the style of this number.
    Measured(usize),
    Predicted(usize),
    /// A histogram, filled or in outline. Its points are the two top corners of each bar.
    Bars(usize),
    Steps(usize),
    /// Figures from a paper.
    Published,
    /// A grey reference line, with dashes this long.
    Guide(u32),
}

pub(crate) struct Series {
    pub name: String,
    pub stroke: Stroke,
    /// Each x with its value and the ends of its interval.
    pub points: Vec<(f64, [f64; 3])>,
}

impl Series {
    /// A grey reference line through these points, with dashes this long.
    pub fn guide(name: &str, dash: u32, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            name: name.into(),
            stroke: Stroke::Guide(dash),
            points: points.into_iter().map(|(x, y)| (x, [y; 3])).collect(),
        }
    }
}

pub(crate) struct Chart {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

fn svg(size: (i32, i32), title: &str, draw: impl FnOnce(&Area) -> Drawn) -> String {
    let mut svg = String::new();
    let area = SVGBackend::with_string(
        &mut svg,
        ((size.0).max(width_of([title]) * 5 / 4 + 40) as u32, size.1 as u32),
    )
    .into_drawing_area();
    let heading = Text::new(printable(title), (20, 14), ("sans-serif", 20).into_font());
    let drawn = area.fill(&WHITE).and_then(|()| area.draw(&heading)).and_then(|()| draw(&area));
    drawn.and_then(|()| area.present()).expect("drawing in memory does not fail");
    drop(area);
    svg
}

fn width_of<'a>(labels: impl IntoIterator<Item = &'a str>) -> i32 {
    (labels.into_iter().map(|label| printable(label).chars().count()).max().unwrap_or(0) as f64
        * LETTER) as i32
}

fn label(area: &Area, text: &str, at: Pixel, side: HPos) -> Drawn {
    area.draw(&Text::new(
        printable(text),
        at,
        TextStyle::from(("sans-serif", 16)).pos(Pos::new(side, VPos::Center)),
    ))
}

impl Stroke {
    fn colour(self) -> RGBColor {
        match self {
            Self::Measured(style)
            | Self::Predicted(style)
            | Self::Bars(style)
            | Self::Steps(style) => PALETTE[style % PALETTE.len()],
            Self::Published => BLACK,
            Self::Guide(_) => GUIDE,
        }
    }

    /// Pale, so that outlines and intervals show against it.
    fn fill(self) -> RGBAColor {
        self.colour().mix(0.45)
    }

    fn line(self, area: &Area, path: Vec<Pixel>) -> Drawn {
        match self {
            Self::Measured(_) | Self::Steps(_) => {
                area.draw(&PathElement::new(path, self.colour().stroke_width(2)))
            }
            Self::Bars(_) => area.draw(&PathElement::new(path, self.fill().stroke_width(12))),
            Self::Predicted(_) => area.draw(&plotters::element::DashedPathElement::new(
                path,
                7,
                5,
                self.colour().stroke_width(2),
            )),
            Self::Published => area.draw(&plotters::element::DashedPathElement::new(
                path,
                2,
                4,
                BLACK.stroke_width(2),
            )),
            Self::Guide(dash) => area.draw(&plotters::element::DashedPathElement::new(
                path,
                dash,
                3,
                GUIDE.stroke_width(1),
            )),
        }
    }

    /// Predicted points are hollow.
    fn marker(self, area: &Area, (x, y): Pixel) -> Drawn {
        if self == Self::Published {
            return area.draw(&Cross::new((x, y), 5, BLACK.stroke_width(2)));
        }
        let (Self::Measured(style) | Self::Predicted(style)) = self else { return Ok(()) };
        let corners: &[Pixel] = match style % 5 {
            0 => &[(-4, -2), (-2, -4), (2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2)],
            1 => &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
            2 => &[(0, -6), (5, 4), (-5, 4)],
            3 => &[(0, -6), (6, 0), (0, 6), (-6, 0)],
            _ => &[(0, 6), (5, -4), (-5, -4)],
        };
        let outline: Vec<Pixel> =
            corners.iter().chain(&corners[..2]).map(|(dx, dy)| (x + dx, y + dy)).collect();
        area.draw(&Polygon::new(
            outline.clone(),
            if self == Self::Measured(style) { self.colour() } else { WHITE },
        ))?;
        area.draw(&PathElement::new(outline, self.colour()))
    }
}

impl Chart {
    fn pixel(&self, x: f64, y: f64) -> Pixel {
        let across = f64::from(LEFT + 14) + self.x.place(x) * f64::from(RIGHT - LEFT - 28);
        (
            across as i32,
            (f64::from(BOTTOM) - self.y.place(y).clamp(0.0, 1.0) * f64::from(BOTTOM - TOP)).round()
                as i32,
        )
    }

    pub fn svg(&self) -> String {
        let size = (
            RIGHT + 70 + width_of(self.series.iter().map(|line| line.name.as_str())),
            (BOTTOM + 60).max(TOP + 20 + 22 * self.series.len() as i32),
        );
        svg(size, &self.title, |area| {
            self.axes(area)?;
            for (series, y) in self.series.iter().zip((TOP + 8..).step_by(22)) {
                self.draw(area, series)?;
                series.stroke.line(area, vec![(RIGHT + 18, y), (RIGHT + 52, y)])?;
                series.stroke.marker(area, (RIGHT + 35, y))?;
                label(area, &series.name, (RIGHT + 60, y), HPos::Left)?;
            }
            Ok(())
        })
    }

    fn axes(&self, area: &Area) -> Drawn {
        for (value, name) in &self.y.ticks {
            let (_, y) = self.pixel(1.0, *value);
            area.draw(&PathElement::new([(LEFT, y), (RIGHT, y)], GRID))?;
            label(area, name, (LEFT - 8, y), HPos::Right)?;
        }
        let mut taken_to = 0;
        for (value, name) in &self.x.ticks {
            let (x, _) = self.pixel(*value, 1.0);
            let reach = width_of([name.as_str()]) / 2 + 2;
            area.draw(&PathElement::new([(x, TOP), (x, BOTTOM)], GRID))?;
            if x - reach > taken_to {
                label(area, name, (x, BOTTOM + 16), HPos::Center)?;
                taken_to = x + reach;
            }
        }
        area.draw(&PathElement::new([(LEFT, TOP), (LEFT, BOTTOM), (RIGHT, BOTTOM)], BLACK))?;
        label(area, &self.x.label, (LEFT.midpoint(RIGHT), BOTTOM + 40), HPos::Center)?;
        let upright = TextStyle::from(("sans-serif", 16))
            .pos(Pos::new(HPos::Center, VPos::Center))
            .transform(FontTransform::Rotate270);
        area.draw(&Text::new(self.y.label.clone(), (16, TOP.midpoint(BOTTOM)), upright))
    }

    fn draw(&self, area: &Area, series: &Series) -> Drawn {
        let Series { stroke, points, .. } = series;
        if let Stroke::Bars(_) = stroke {
            return self.draw_bars(area, series);
        }
        stroke.line(area, points.iter().map(|(x, [y, ..])| self.pixel(*x, *y)).collect())?;
        if let Stroke::Steps(_) = stroke {
            return Ok(());
        }
        for (x, figure) in points.iter().step_by(points.len().div_ceil(MOST_MARKERS).max(1)) {
            self.draw_interval(area, *x, *figure, *stroke)?;
            stroke.marker(area, self.pixel(*x, figure[0]))?;
        }
        Ok(())
    }

    fn draw_bars(&self, area: &Area, Series { stroke, points, .. }: &Series) -> Drawn {
        let (bars, _) = points.as_chunks();
        for [(from, figure), (to, _)] in bars {
            let (left, top) = self.pixel(*from, figure[0]);
            let (right, bottom) = self.pixel(*to, 0.0);
            let gap = i32::from(right - left > 3);
            area.draw(&Rectangle::new(
                [(left, top), (right - gap, bottom)],
                stroke.fill().filled(),
            ))?;
            if bars.len() <= MOST_MARKERS {
                self.draw_interval(area, from.midpoint(*to), *figure, *stroke)?;
            }
        }
        Ok(())
    }

    fn draw_interval(
        &self,
        area: &Area,
        x: f64,
        [_, low, high]: [f64; 3],
        stroke: Stroke,
    ) -> Drawn {
        let (_, top) = self.pixel(x, high);
        let (x, bottom) = self.pixel(x, low);
        if bottom <= top {
            return Ok(());
        }
        let bar =
            [(x - 3, top), (x + 3, top), (x, top), (x, bottom), (x - 3, bottom), (x + 3, bottom)];
        area.draw(&PathElement::new(bar, stroke.colour()))
    }
}

/// One bar for each row, divided by its shares of the `parts`.
pub(crate) fn shares(title: &str, parts: &[&str], rows: &[(String, Vec<f64>)]) -> String {
    const LENGTH: f64 = 660.0;
    let left = 30 + width_of(rows.iter().map(|(name, _)| name.as_str()));
    svg((left + LENGTH as i32 + 20, TOP + 40 + 26 * rows.len() as i32), title, |area| {
        for ((part, colour), x) in parts.iter().zip(PALETTE).zip((left..).step_by(96)) {
            area.draw(&Rectangle::new([(x, TOP - 2), (x + 12, TOP + 10)], colour.filled()))?;
            label(area, part, (x + 17, TOP + 4), HPos::Left)?;
        }
        for ((name, shares), y) in rows.iter().zip((TOP + 28..).step_by(26)) {
            label(area, name, (left - 8, y + 10), HPos::Right)?;
            let mut start = f64::from(left);
            for ((share, colour), part) in
                shares.iter().zip(PALETTE).zip(parts).filter(|part| *part.0.0 * LENGTH >= 1.0)
            {
                let from = start as i32;
                let to = (start + share * LENGTH) as i32;
                area.draw(&Rectangle::new([(from, y), (to - 1, y + 20)], colour.filled()))?;
                let text = format!("{part} {:.0}%", 100.0 * share);
                let ink = if u32::from(colour.0) + 2 * u32::from(colour.1) < 330 {
                    &WHITE
                } else {
                    &BLACK
                };
                let style = TextStyle::from(("sans-serif", 14))
                    .color(ink)
                    .pos(Pos::new(HPos::Center, VPos::Center));
                if width_of([text.as_str()]) < to - from {
                    area.draw(&Text::new(text, (from.midpoint(to), y + 11), style))?;
                }
                start += share * LENGTH;
            }
        }
        Ok(())
    })
}

/// For each row, the ratio of each series with its interval, on a logarithmic axis about 1.
pub(crate) fn ratios(title: &str, series: &[&str], rows: &[(String, Vec<[f64; 3]>)]) -> String {
    const LENGTH: i32 = 520;
    let all =
        rows.iter().flat_map(|(_, ratios)| ratios).flatten().filter(|ratio| ratio.is_finite());
    let furthest = all.fold(1.0, |most: f64, ratio| most.max(ratio.max(1.0 / ratio)));
    let step = [1.1, 1.25, 1.5, 2.0, 4.0, 10.0, 100.0]
        .into_iter()
        .find(|step| step * step >= furthest)
        .unwrap_or(1e3);
    let name = |ratio: f64| {
        format!(
            "{}×",
            if ratio < 0.1 { (ratio * 1e6).round() / 1e6 } else { (ratio * 100.0).round() / 100.0 }
        )
    };
    let axis =
        Axis::at("", true, (-2..=2).map(|power| step.powi(power)).map(|tick| (tick, name(tick))));
    let left = 40 + width_of(rows.iter().map(|(name, _)| name.as_str()));
    let top = TOP + 22 * series.len() as i32;
    let pitch = 14 + 10 * series.len() as i32;
    let bottom = top + pitch * rows.len() as i32;
    let across = |ratio: f64| left + (axis.place(ratio).clamp(0.0, 1.0) * f64::from(LENGTH)) as i32;
    svg((left + LENGTH.max(width_of(series.iter().copied())) + 40, bottom + 40), title, |area| {
        for (ratio, name) in &axis.ticks {
            let x = across(*ratio);
            area.draw(&PathElement::new(
                [(x, top), (x, bottom)],
                if *ratio == 1.0 { BLACK } else { GRID },
            ))?;
            label(area, name, (x, bottom + 16), HPos::Center)?;
        }
        for ((style, name), y) in series.iter().enumerate().zip((TOP + 4..).step_by(22)) {
            Stroke::Measured(style).marker(area, (left + 6, y))?;
            label(area, name, (left + 20, y), HPos::Left)?;
        }
        for ((name, ratios), y) in rows.iter().zip((top..).step_by(pitch as usize)) {
            label(area, name, (left - 14, y + pitch / 2), HPos::Right)?;
            for (style, [ratio, low, high]) in
                ratios.iter().enumerate().filter(|entry| !entry.1[0].is_nan())
            {
                let stroke = Stroke::Measured(style);
                let y = y + 12 + 10 * style as i32;
                stroke.line(
                    area,
                    vec![(across(low.min(*ratio)), y), (across(high.max(*ratio)), y)],
                )?;
                stroke.marker(area, (across(*ratio), y))?;
            }
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_logarithmic_axis_has_ticks_between_the_decades() {
        let names = |values: [f64; 2]| {
            let ticks = Axis::decades("", values.into_iter()).ticks;
            Vec::from_iter(ticks.into_iter().map(|(_, name)| name)).join(" ")
        };
        assert_eq!(names([25.0, 290.0]), "10 20 50 100 200 500 1k");
        assert_eq!(names([0.002, 0.09]), "0.001 0.002 0.005 0.01 0.02 0.05 0.1");
        assert_eq!(names([25.0, 2900.0]), "10 100 1k 10k");
    }

    #[test]
    fn a_histogram_has_a_bar_for_each_bin_and_no_markers() {
        let shares = [(0.0, 0.2), (1.0, 0.2), (1.0, 0.8), (2.0, 0.8)];
        let points = shares.map(|(x, share)| (x, [share; 3])).into();
        let series = vec![Series { name: "all".into(), stroke: Stroke::Bars(0), points }];
        let [x, y] = [2.0, 1.0].map(|most| Axis::from_zero("", most));
        let svg = Chart { title: String::new(), x, y, series }.svg();
        let bars = svg.lines().filter(|line| line.starts_with("<rect") && line.contains("0.45"));
        let heights = bars.map(|line| line.split('"').nth(7).unwrap());
        assert_eq!(Vec::from_iter(heights), ["68", "272"]);
        assert!(!svg.contains("<polygon"));
    }
}
