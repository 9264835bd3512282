//! Where each core sits, as Linux tells it in sysfs or others let it be inferred, and
//! the order in which workers take them.
//!
//! hwloc knows this on more systems, but it is a C library, and the build needs only Rust.

use super::kinds;
use getnext_models::sorting;
use serde::Serialize;
use std::collections::HashMap;
use std::path::Path;

/// A logical core. What cannot be read is 0, or the core alone.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Core {
    pub id: usize,
    /// 0 for the fastest kind of core that the process may use, 1 for the next, and so on.
    pub kind: usize,
    pub socket: usize,
    pub numa_node: usize,
    /// The logical cores of its physical one.
    pub siblings: String,
    /// Those that hold data, nearest first.
    pub caches: Vec<Cache>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Cache {
    pub level: usize,
    pub kib: usize,
    /// The cores that share it.
    pub cores: String,
}

/// How far apart two cores are, by the least part of the machine that holds both.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Distance {
    Siblings,
    /// They share their last cache.
    Cache,
    /// They are in one NUMA node.
    Node,
    /// They are in two nodes of one socket.
    Nodes,
    Sockets,
}

impl Distance {
    pub const ALL: [Self; 5] =
        [Self::Siblings, Self::Cache, Self::Node, Self::Nodes, Self::Sockets];

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Siblings => "between siblings",
            Self::Cache => "within a cache",
            Self::Node => "within a node",
            Self::Nodes => "across nodes",
            Self::Sockets => "across sockets",
        }
    }
}

impl Core {
    pub fn distance_to(&self, other: &Self) -> Distance {
        if self.socket != other.socket {
            Distance::Sockets
        } else if self.numa_node != other.numa_node {
            Distance::Nodes
        } else if self.siblings == other.siblings {
            Distance::Siblings
        } else if !self.caches.is_empty() && self.caches.last() == other.caches.last() {
            Distance::Cache
        } else {
            Distance::Node
        }
    }
}

/// `root` is `/`, but for tests.
pub(super) fn read(root: &Path, ids: &[usize]) -> Vec<Core> {
    let core = |(id, kind): (&usize, usize)| {
        let folder = root.join(format!("sys/devices/system/cpu/cpu{id}"));
        let text =
            |name: &str| Some(std::fs::read_to_string(folder.join(name)).ok()?.trim().to_owned());
        let number = |name: &str| text(name)?.trim_end_matches('K').parse().ok();
        let cache = |index: usize| {
            let file = |name| format!("cache/index{index}/{name}");
            let level = number(&file("level"))?;
            let kib = number(&file("size")).unwrap_or(0);
            let cache = Cache { level, kib, cores: text(&file("shared_cpu_list"))? };
            Some((text(&file("type"))? != "Instruction").then_some(cache))
        };
        let mut caches: Vec<Cache> = (0..).map_while(cache).flatten().collect();
        sorting::sort_by_key(&mut caches, |cache| cache.level);
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let mut nodes = entries
            .filter_map(|entry| entry.file_name().to_str()?.strip_prefix("node")?.parse().ok());
        Core {
            id: *id,
            kind,
            socket: number("topology/physical_package_id").unwrap_or(0),
            numa_node: nodes.next().unwrap_or(0),
            siblings: text("topology/thread_siblings_list").unwrap_or_else(|| id.to_string()),
            caches,
        }
    };
    ids.iter().zip(kinds::read(root, ids)).map(core).collect()
}

/// For a system that tells only how many `logical` and `physical` cores it has. Windows and macOS
/// number siblings side by side, and if only some cores have one, those are the fast ones and come
/// first.
pub(super) fn infer(ids: &[usize], logical: usize, physical: usize) -> Vec<Core> {
    let paired = 2 * logical.saturating_sub(physical);
    let core = |&id: &usize| Core {
        id,
        kind: usize::from(id >= paired && ids[0] < paired),
        socket: 0,
        numa_node: 0,
        siblings: if id < paired { as_list(&[id & !1, id | 1]) } else { id.to_string() },
        caches: Vec::new(),
    };
    ids.iter().map(core).collect()
}

/// Either way, fast cores are taken before slow ones, and every physical core before any sibling.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub(crate) enum Placement {
    /// Fill one shared cache, NUMA node and socket before the next
    Compact,
    /// Go round the sockets, NUMA nodes and shared caches in turn
    Spread,
}

impl Placement {
    pub(super) fn order(self, cores: Vec<Core>) -> Vec<Core> {
        // A core's place at each level is its number among those with the same places above.
        let mut seen: HashMap<Vec<usize>, Vec<String>> = HashMap::new();
        let key = |core: &Core| {
            let cache = core.caches.last().map_or(String::new(), |cache| cache.cores.clone());
            let names = [
                core.socket.to_string(),
                core.numa_node.to_string(),
                cache,
                core.siblings.clone(),
                core.id.to_string(),
            ];
            let mut places = Vec::new();
            for name in names {
                let known = seen.entry(places.clone()).or_default();
                places.push(known.iter().position(|other| *other == name).unwrap_or(known.len()));
                known.extend((!known.contains(&name)).then_some(name));
            }
            match self {
                Self::Compact => places.rotate_right(1),
                Self::Spread => places.reverse(),
            }
            // The first is now its place among its siblings.
            places.insert(1, core.kind);
            places
        };
        let keys: Vec<_> = cores.iter().map(key).collect();
        let mut keyed: Vec<_> = keys.into_iter().zip(cores).collect();
        sorting::sort_by(&mut keyed, |a, b| a.0.cmp(&b.0));
        keyed.into_iter().map(|(_, core)| core).collect()
    }
}

/// Numbers as Linux lists them, such as `0-3,8`.
pub(crate) fn as_list(ids: &[usize]) -> String {
    let run = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    ids.chunk_by(|a, b| a + 1 == *b).map(run).collect::<Vec<_>>().join(",")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::made_up::Tree;

    /// Two sockets take turns at the numbers 0 to 7, each with two caches. 8 to 15 are the
    /// siblings.
    fn two_sockets() -> Tree {
        let tree = Tree::new();
        for id in 0..16 {
            let first = id % 8;
            let socket = id % 2;
            let shared = first / 4 * 4 + socket;
            let sharers = as_list(&[shared, shared + 2, shared + 8, shared + 10]);
            tree.add_core(id, [socket, socket], &format!("{first},{}", first + 8), &sharers);
        }
        tree
    }

    fn order(root: &Path, placement: Placement, ids: impl Iterator<Item = usize>) -> Vec<usize> {
        placement.order(read(root, &Vec::from_iter(ids))).iter().map(|core| core.id).collect()
    }

    #[test]
    fn compact_fills_a_socket_and_spread_goes_round_them() {
        let tree = two_sockets();
        assert_eq!(order(tree.root(), Placement::Compact, 0..16)[..9], [0, 2, 4, 6, 1, 3, 5, 7, 8]);
        assert_eq!(order(tree.root(), Placement::Spread, 0..16)[..9], [0, 1, 4, 5, 2, 3, 6, 7, 8]);
        assert_eq!(
            order(tree.root(), Placement::Compact, [1, 3, 9, 12].into_iter()),
            [1, 3, 12, 9]
        );
    }

    #[test]
    fn siblings_that_are_numbered_side_by_side_come_last() {
        let order = |logical: usize, physical| {
            let cores = infer(&Vec::from_iter(0..logical), logical, physical);
            Vec::from_iter(Placement::Compact.order(cores).iter().map(|core| (core.id, core.kind)))
        };
        assert_eq!(order(4, 2), [(0, 0), (2, 0), (1, 0), (3, 0)]);
        assert_eq!(order(6, 4), [(0, 0), (2, 0), (4, 1), (5, 1), (1, 0), (3, 0)]);
        assert_eq!(order(2, 2), [(0, 0), (1, 0)]);
    }

    #[test]
    fn a_core_is_described_and_an_unknown_one_stands_alone() {
        let tree = two_sockets();
        let [known, unknown] = &read(tree.root(), &[11, 99])[..] else { panic!() };
        assert_eq!((known.socket, known.numa_node, known.siblings.as_str()), (1, 1, "3,11"));
        assert_eq!(known.caches, [Cache { level: 3, kib: 32768, cores: "1,3,9,11".into() }]);
        assert_eq!((unknown.siblings.as_str(), unknown.caches.len()), ("99", 0));
        assert_eq!(as_list(&[0, 1, 2, 5, 7, 8]), "0-2,5,7-8");
    }
}
