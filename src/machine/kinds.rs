//! Tells fast cores from slow ones.

use getnext_models::sorting;
use std::path::Path;

/// A core with less than this share of another's speed is of another kind. Makers favour some cores
/// of one kind by a few per cent.
const SAME_KIND: f64 = 0.85;

/// The kind of each of these cores: 0 for the fastest.
pub(super) fn read(root: &Path, ids: &[usize]) -> Vec<usize> {
    let text = |name: &str| std::fs::read_to_string(root.join(name)).unwrap_or_default();
    // None unless every core has the figure, and they differ.
    let telling = |file: &str| {
        let of = |id| text(&format!("sys/devices/system/cpu/cpu{id}/{file}")).trim().parse().ok();
        let figures: Vec<f64> = ids.iter().map(of).collect::<Option<_>>()?;
        figures.iter().any(|figure| *figure != figures[0]).then_some(figures)
    };
    let speeds = telling("cpu_capacity").or_else(|| telling("cpufreq/cpuinfo_max_freq"));
    let mut speeds = speeds.unwrap_or_else(|| vec![1.0; ids.len()]);
    // Intel lists its small cores. Their clock may be close to a large one's, but not their speed.
    let small = text("sys/devices/cpu_atom/cpus");
    for (id, speed) in ids.iter().zip(&mut speeds) {
        if is_listed(*id, &small) {
            *speed /= 2.0;
        }
    }
    ranks(&speeds)
}

/// Whether a list such as `0-3,8` has this number.
fn is_listed(id: usize, list: &str) -> bool {
    list.trim().split(',').any(|run| {
        let (first, last) = run.split_once('-').unwrap_or((run, run));
        let ends = first.parse().ok().zip(last.parse().ok());
        ends.is_some_and(|(first, last)| (first..=last).contains(&id))
    })
}

fn ranks(speeds: &[f64]) -> Vec<usize> {
    let mut leaders = speeds.to_vec();
    sorting::sort_by(&mut leaders, |a, b| b.total_cmp(a));
    leaders.dedup_by(|speed, leader| *speed >= SAME_KIND * *leader);
    let rank = |speed: &f64| leaders.iter().filter(|leader| *leader >= speed).count() - 1;
    speeds.iter().map(rank).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::made_up::Tree;

    fn kinds(file: &str, figures: &[u32], small: &str) -> Vec<usize> {
        let tree = Tree::new();
        tree.write("sys/devices/cpu_atom/cpus", small);
        for (id, figure) in figures.iter().enumerate() {
            tree.write_for_core(id, file, figure);
        }
        read(tree.root(), &[0, 1, 2, 3])
    }

    #[test]
    fn kinds_differ_in_capacity_in_clock_or_by_the_makers_list() {
        let clock = "cpufreq/cpuinfo_max_freq";
        assert_eq!(kinds("cpu_capacity", &[380, 380, 820, 1024], ""), [2, 2, 1, 0]);
        assert_eq!(kinds(clock, &[5100, 3300, 4900, 3300], ""), [0, 1, 0, 1]);
        assert_eq!(kinds(clock, &[4400, 4400, 4000, 4000], "2-3"), [0, 0, 1, 1]);
        assert_eq!(kinds(clock, &[], "0,2"), [1, 0, 1, 0]);
    }

    #[test]
    fn a_figure_that_some_cores_lack_tells_nothing() {
        assert_eq!(kinds("cpu_capacity", &[1024, 380], ""), [0; 4]);
    }
}
