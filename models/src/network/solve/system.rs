//! The whole system's long-run amounts, from those of its stations.

use crate::network::Network;
use crate::network::description::route::EXIT;
use crate::network::figures::report::Amounts;
use petgraph::unionfind::UnionFind;

/// For each class. Jobs that change class have a response only as a group, so if they finish as
/// several classes, each of those is given the group's mean and reported as false.
pub(super) fn by_class(network: &Network, at: &dyn Fn(usize) -> Amounts) -> Vec<(Amounts, bool)> {
    let classes = network.classes();
    let mut each = vec![Amounts::default(); classes];
    let mut groups = UnionFind::new(classes);
    for (node, (station, treatment)) in network.nodes().enumerate() {
        let class = node % classes;
        let Amounts { completions: rate, present, .. } = at(node);
        each[class].present += present;
        each[class].completions += if treatment.is_reference { rate } else { 0.0 };
        for (to, share) in treatment.next.shares().into_iter().filter(|_| rate > 0.0) {
            if to.station == EXIT {
                each[class].completions += rate * share;
            } else {
                each[usize::from(to.class)].present += rate * share * station.delay;
                groups.union(class, to.class.into());
            }
        }
    }
    let with_response = |(class, own): (usize, &Amounts)| {
        let group =
            || (0..classes).filter(|other| groups.equiv(*other, class)).map(|other| each[other]);
        let [present, rate]: [f64; 2] = [
            group().map(|amounts| amounts.present).sum(),
            group().map(|amounts| amounts.completions).sum(),
        ];
        let response = if rate > 0.0 { present * (own.completions / rate) } else { 0.0 };
        (Amounts { response, ..*own }, own.completions == rate)
    };
    each.iter().enumerate().map(with_response).collect()
}
