//! A ranking: each entrant has a thick stroke at its score, and a marker at each of its figures.

use super::{Area, Axis, Drawn, GRID, PALETTE, Pixel, Stroke, TOP, label, svg, width_of};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

const LENGTH: i32 = 520;
const PITCH: i32 = 30;

/// Its figures are shares of the best, and so at most 1.
pub(crate) struct Entrant {
    pub name: String,
    pub score: f64,
    pub figures: Vec<f64>,
    pub stands_out: bool,
}

/// The entrants are drawn in their order. `series` name their figures, and `score` the strokes.
pub(crate) fn ranking(
    title: &str,
    measure: &str,
    score: &str,
    series: &[String],
    entrants: &[Entrant],
) -> String {
    let least = entrants.iter().flat_map(|entrant| &entrant.figures).copied().fold(0.5, f64::min);
    let ticks = (-9..=0).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit / 10f64.powi(-power)));
    let mut ticks = Vec::from_iter(ticks.filter(|tick| *tick <= 1.0));
    ticks.drain(..ticks.partition_point(|tick| *tick < least).saturating_sub(1));
    let axis = Axis::at(measure, true, ticks.into_iter().map(|tick| (tick, tick.to_string())));
    let left = 40 + width_of(entrants.iter().map(|entrant| entrant.name.as_str()));
    let right = left + LENGTH;
    let legend = right + 80;
    let bottom = TOP + PITCH * entrants.len() as i32;
    let across = |share: f64| left + (axis.place(share).max(0.0) * f64::from(LENGTH)) as i32;
    let width = legend + 40 + width_of(series.iter().map(String::as_str).chain([score]));
    let height = (bottom + 60).max(TOP + 50 + 22 * series.len() as i32);
    svg((width, height), title, |area| {
        for (share, name) in &axis.ticks {
            let x = across(*share);
            area.draw(&PathElement::new([(x, TOP), (x, bottom)], GRID))?;
            label(area, name, (x, bottom + 16), HPos::Center)?;
        }
        label(area, &axis.label, (left.midpoint(right), bottom + 40), HPos::Center)?;
        for (entrant, y) in entrants.iter().zip((TOP + PITCH / 2..).step_by(PITCH as usize)) {
            if entrant.stands_out {
                let band = [(20, y - PITCH / 2), (right + 56, y + PITCH / 2)];
                area.draw(&Rectangle::new(band, PALETTE[1].mix(0.2).filled()))?;
            }
            area.draw(&PathElement::new([(left, y + PITCH / 2), (right, y + PITCH / 2)], GRID))?;
            stroke(area, (across(entrant.score), y))?;
            label(area, &entrant.name, (left - 10, y), HPos::Right)?;
            label(area, &format!("{:.2}", entrant.score), (right + 16, y), HPos::Left)?;
            for (style, figure) in entrant.figures.iter().enumerate() {
                // On three lines, so that equal figures hide fewer of each other.
                let y = y + 7 * (style as i32 % 3 - 1);
                Stroke::Measured(style).marker(area, (across(*figure), y))?;
            }
        }
        stroke(area, (legend, TOP + 15))?;
        label(area, score, (legend + 16, TOP + 15), HPos::Left)?;
        for ((style, name), y) in series.iter().enumerate().zip((TOP + 40..).step_by(22)) {
            Stroke::Measured(style).marker(area, (legend, y))?;
            label(area, name, (legend + 16, y), HPos::Left)?;
        }
        Ok(())
    })
}

fn stroke(area: &Area, (x, y): Pixel) -> Drawn {
    area.draw(&Rectangle::new([(x - 2, y - 13), (x + 2, y + 13)], BLACK.filled()))
}
