//! A square grid of figures, shaded by their size. Each is also written in its cell.

use super::{PALETTE, TOP, label, svg};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const CELL: (i32, i32) = (36, 26);
const LEFT: i32 = 56;

/// `names` head both the rows and the columns. A NaN leaves its cell empty.
pub(crate) fn grid(title: &str, names: &[String], figures: &[Vec<f64>]) -> String {
    let most = figures.iter().flatten().copied().fold(0.0, f64::max);
    let (width, height) = CELL;
    let count = names.len() as i32;
    let corner = |row: i32, column: i32| (LEFT + width * column, TOP + height * (row + 1));
    svg((LEFT + width * count + 20, TOP + height * (count + 1) + 20), title, |area| {
        for ((row, name), figures) in (0..).zip(names).zip(figures) {
            label(area, name, (LEFT - 8, corner(row, 0).1 + height / 2), HPos::Right)?;
            label(area, name, (corner(0, row).0 + width / 2, TOP + height / 2), HPos::Center)?;
            for (column, figure) in (0..).zip(figures).filter(|(_, figure)| !figure.is_nan()) {
                let (x, y) = corner(row, column);
                let shade = figure / most;
                let colour = PALETTE[0].mix(0.05 + 0.95 * shade);
                area.draw(&Rectangle::new(
                    [(x, y), (x + width - 1, y + height - 1)],
                    colour.filled(),
                ))?;
                let style = TextStyle::from(("sans-serif", 14))
                    .color(if shade > 0.65 { &WHITE } else { &BLACK })
                    .pos(Pos::new(HPos::Center, VPos::Center));
                let centre = (x + width / 2, y + height / 2);
                area.draw(&Text::new(format!("{figure:.0}"), centre, style))?;
            }
        }
        Ok(())
    })
}
