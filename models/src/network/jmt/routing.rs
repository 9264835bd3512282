//! Where a JSIM node sends a class: its router, class switch or fork.

use super::draft::{Keys, chances, list, text};
use super::jsim::Jsim;
use super::xml::{Element, Read};
use crate::wording::quoted;

/// A node, and the class that a job has there.
type Target = (usize, usize);

enum Rule {
    Chances(Vec<(usize, f64)>),
    /// The value of `routing`, and the nodes.
    Among(&'static str, Vec<usize>),
}

/// Reads values that come in pairs with a probability, and leaves out those that have none.
fn likely<'a>(values: &[&'a str], at: Element) -> Read<Vec<(&'a str, f64)>> {
    let pairs = values.as_chunks().0.iter().map(|[what, chance]| Ok((*what, at.parse(chance)?)));
    pairs.filter(|pair| !matches!(pair, Ok((_, 0.0)))).collect()
}

impl Jsim<'_> {
    fn name(&self, (node, new): Target, class: usize) -> String {
        let station = &self.draft.stations[node].name;
        if new == class {
            station.clone()
        } else {
            format!("{station}:{}", self.draft.classes[new])
        }
    }

    pub(super) fn route(&self, node: usize, class: usize) -> Read<(Keys, Vec<Target>)> {
        let here = &self.nodes[node];
        if here.is_sink() {
            return Ok((vec![("next", text("exit"))], Vec::new()));
        } else if let Some(fork) = here.section(&["Fork"]) {
            return self.fork(node, class, fork);
        }
        let mut ways = Vec::new();
        let switches = self.switches(node, class)?;
        for &(new, share) in &switches {
            match self.rule(node, new)? {
                Rule::Chances(all) => {
                    for (to, chance) in all {
                        self.draft.reserve((to, new), 1, here.element)?;
                        ways.push(((to, new), chance * share));
                    }
                }
                Rule::Among(routing, nodes) if switches.len() == 1 => {
                    let targets = Vec::from_iter(nodes.into_iter().map(|to| (to, new)));
                    targets.iter().try_for_each(|to| self.draft.reserve(*to, 1, here.element))?;
                    let mut keys = vec![
                        ("routing", text(routing)),
                        ("next", list(targets.iter().map(|target| self.name(*target, class)))),
                    ];
                    keys.extend((routing != "cycle").then(|| ("ties", text("random"))));
                    return Ok((keys, targets));
                }
                Rule::Among(..) => {
                    return here
                        .element
                        .unsupported("a class switch whose routing is not by chance");
                }
            }
        }
        let named =
            Vec::from_iter(ways.iter().map(|(to, chance)| (self.name(*to, class), *chance)));
        Ok((vec![("next", chances(&named))], ways.into_iter().map(|(to, _)| to).collect()))
    }

    /// The classes that a job leaves as, with their probabilities.
    pub(super) fn switches(&self, node: usize, class: usize) -> Read<Vec<(usize, f64)>> {
        let Some(switch) = self.nodes[node].section(&["ClassSwitch"]) else {
            return Ok(vec![(class, 1.0)]);
        };
        let row = switch.part("matrix").and_then(|matrix| matrix.of(self.class_name(class)));
        let cell =
            |new| row.and_then(|row| row.of(self.class_name(new))).map_or(Ok(0.0), Element::value);
        let cells = (0..self.classes.len()).map(cell).collect::<Read<Vec<f64>>>()?;
        match cells.iter().sum::<f64>() {
            0.0 => Err(switch.fault(format!(
                "class {} arrives, but is switched to no class",
                quoted(self.class_name(class))
            ))),
            total => Ok(cells
                .iter()
                .map(|cell| cell / total)
                .enumerate()
                .filter(|entry| entry.1 != 0.0)
                .collect()),
        }
    }

    fn output(&self, node: usize, name: &str, at: Element) -> Read<usize> {
        let to = Some(self.node(name, at)?).filter(|to| self.nodes[node].outputs.contains(to));
        to.ok_or_else(|| {
            at.fault(format!("jobs are sent to {}, but no link leads there", quoted(name)))
        })
    }

    fn rule(&self, node: usize, class: usize) -> Read<Rule> {
        let here = &self.nodes[node];
        let name = self.class_name(class);
        let is_allowed = |to: &usize| !self.is_closed(class) || !self.nodes[*to].is_sink();
        let outputs = Vec::from_iter(here.outputs.iter().copied().filter(is_allowed));
        let no_way =
            || here.element.fault(format!("class {} arrives, but has no way on", quoted(name)));
        let strategy =
            here.section(&["Router"]).and_then(|router| router.for_class("RoutingStrategy", name));
        let strategy = strategy.filter(|_| !outputs.is_empty()).ok_or_else(no_way)?;
        let by_state = [
            "ShortestResponseTime",
            "LeastUtilization",
            "FastestService",
            "PowerOfK",
            "WeightedRoundRobin",
        ];
        Ok(match strategy.kind().trim_end_matches("Strategy").trim_end_matches("Routing") {
            "Empirical" => {
                let named = likely(&strategy.values(), strategy)?.into_iter();
                let ways = named.map(|(to, chance)| Ok((self.output(node, to, strategy)?, chance)));
                Rule::Chances(
                    Some(ways.collect::<Read<Vec<_>>>()?)
                        .filter(|ways| !ways.is_empty())
                        .ok_or_else(no_way)?,
                )
            }
            "Random" => {
                Rule::Chances(outputs.iter().map(|to| (*to, 1.0 / outputs.len() as f64)).collect())
            }
            "RoundRobin" | "ShortestQueueLength" if outputs.len() == 1 => {
                Rule::Chances(vec![(outputs[0], 1.0)])
            }
            kind if by_state.contains(&kind) && outputs.len() == 1 => {
                Rule::Chances(vec![(outputs[0], 1.0)])
            }
            "RoundRobin" => Rule::Among("cycle", outputs),
            "ShortestQueueLength" => Rule::Among("shortest-queue", outputs),
            "Disabled" => return Err(no_way()),
            _ => {
                return strategy
                    .unsupported(format!("the routing strategy {}", quoted(strategy.kind())));
            }
        })
    }

    fn fork(&self, node: usize, class: usize, fork: Element) -> Read<(Keys, Vec<Target>)> {
        let is_simple = fork.part("isSimplifiedFork").is_none_or(|flag| flag.values() == ["true"]);
        let strategy =
            fork.for_class("ForkStrategy", self.class_name(class)).filter(|_| !is_simple);
        let mut keys = vec![("routing", text("fork"))];
        let mut targets = Vec::from_iter(self.nodes[node].outputs.iter().map(|to| (*to, class)));
        targets.iter().try_for_each(|to| self.draft.reserve(*to, 1, fork))?;
        match strategy.map(|strategy| (strategy, strategy.kind())) {
            None => keys.push(("tasks", fork.value_or("jobsPerLink", 1.0)?.to_string())),
            Some((strategy, "CombFork")) => match likely(&strategy.values(), strategy)?[..] {
                [(branches, _)] => {
                    keys.push(("choose", Self::tasks(branches, strategy)?.to_string()))
                }
                _ => return strategy.unsupported("a fork to a random number of branches"),
            },
            Some((strategy, kind @ ("ProbabilitiesFork" | "MultiBranchClassSwitchFork"))) => {
                targets.clear();
                for branch in strategy.parts().flat_map(Element::parts) {
                    let values = branch.values();
                    let Some((name, rest)) = values.split_first() else { continue };
                    let counts = match (kind, &rest.get(1..).map(|counts| likely(counts, strategy)))
                    {
                        ("MultiBranchClassSwitchFork", _) => {
                            self.counts_by_class(rest, strategy)?
                        }
                        (_, Some(_)) if strategy.parse(rest[0])? == 0.0 => continue,
                        (_, Some(Ok(counts)))
                            if strategy.parse(rest[0])? == 1.0 && counts.len() == 1 =>
                        {
                            vec![(class, Self::tasks(counts[0].0, strategy)?)]
                        }
                        _ => return strategy.unsupported("a fork with a random number of tasks"),
                    };
                    let to = self.output(node, name, strategy)?;
                    for (new, count) in counts {
                        self.draft.reserve((to, new), count, strategy)?;
                        targets.extend(vec![(to, new); count]);
                    }
                }
            }
            Some((strategy, other)) => {
                return strategy.unsupported(format!("the fork strategy {}", quoted(other)));
            }
        }
        keys.push(("next", list(targets.iter().map(|target| self.name(*target, class)))));
        Ok((keys, targets))
    }
}
