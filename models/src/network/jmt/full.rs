//! What a full JSIM queue does, and whom it holds up.
//!
//! A queue with BAS blocking takes in every job, and only puts off the acknowledgement. So whether
//! the sender is held up depends on its kind: on what it does while it has no acknowledgement.

use super::draft::text;
use super::jsim::{Jsim, Node};
use super::xml::{Element, Read};
use crate::wording::quoted;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// It makes no more jobs while it is blocked.
    Source,
    /// It keeps the job's server.
    Server,
    /// A router or a logger is like a queue with one server, which takes no time.
    Router,
    /// It sends one job at a time, and the others that are done stay in it.
    Delay,
    /// Processor sharing goes on, unless it has a capacity.
    Sharing,
    /// A fork, a join or a class switch goes on as if nothing had happened.
    Instant,
}

#[derive(Clone, Copy, PartialEq)]
enum Rule {
    Drop,
    Block,
    Wait,
}

#[derive(Clone, Copy)]
struct Limit<'a> {
    queue: Element<'a>,
    size: f64,
    rule: Rule,
}

impl Node<'_> {
    fn kind(&self) -> Kind {
        let has = |kinds: &[&str]| self.section(kinds).is_some();
        if has(&["RandomSource"]) {
            Kind::Source
        } else if has(&["Fork", "Join", "ClassSwitch"]) {
            Kind::Instant
        } else if has(&["Delay"]) {
            Kind::Delay
        } else if has(&["PSServer"]) {
            Kind::Sharing
        } else if has(&["Server", "PreemptiveServer"]) {
            Kind::Server
        } else {
            Kind::Router
        }
    }

    fn has_capacity(&self) -> bool {
        let size = self.section(&["Queue"]).map(|queue| queue.value_or("size", -1.0));
        matches!(size, Some(Ok(0.0..)))
    }

    fn can_be_held_up(&self) -> bool {
        match self.kind() {
            Kind::Instant => false,
            Kind::Sharing => self.has_capacity(),
            Kind::Source | Kind::Server | Kind::Router | Kind::Delay => true,
        }
    }
}

impl<'a> Jsim<'a> {
    /// Writes the capacities, and what each node does when it is blocked.
    pub(super) fn describe_limits(&mut self, sim: Element) -> Read<()> {
        let mut limits = BTreeMap::new();
        for node in 0..self.nodes.len() {
            limits.extend(self.limit(node)?.map(|limit| (node, limit)));
        }
        let mut blocked = BTreeSet::new();
        for (node, limit) in limits.iter().filter(|(_, limit)| limit.rule == Rule::Block) {
            self.check_blocking(*node, limit.queue)?;
            blocked.extend(self.census.feeders(*node));
        }
        blocked.iter().try_for_each(|node| self.check_blocked(*node))?;
        let timed = BTreeSet::from_iter(
            sim.children("measure")
                .filter(|measure| measure.get("type") == "Queue Time")
                .map(|measure| measure.get("referenceNode")),
        );
        let mut blocked_jobs = None;
        for (&node, limit) in &limits {
            let is_timed = timed.contains(self.nodes[node].element.get("name"));
            let when_full = match limit.rule {
                Rule::Block => Some("block"),
                // The door changes nothing else, and a station without one is faster.
                Rule::Wait if is_timed || self.is_compared(node) => Some("wait"),
                Rule::Wait => continue,
                Rule::Drop if self.nodes[node].kind() != Kind::Router => None,
                Rule::Drop if blocked.contains(&node) => None,
                Rule::Drop => continue,
            };
            let keys = &mut self.draft.stations[node].keys;
            keys.push(("capacity", limit.size.to_string()));
            keys.extend(when_full.map(|rule| ("when_full", text(rule))));
            if limit.rule == Rule::Block {
                // Otherwise the two rules give JMT's figures alike.
                if is_timed || blocked.contains(&node) || !self.is_fcfs(node) {
                    blocked_jobs = Some("jmt");
                }
                blocked_jobs.get_or_insert("downstream");
            }
        }
        self.draft.top.extend(blocked_jobs.map(|rule| ("blocked_jobs", text(rule))));
        for node in blocked {
            self.describe_blocked(node);
        }
        Ok(())
    }

    fn limit(&self, node: usize) -> Read<Option<Limit<'a>>> {
        let classes = self.classes_at(node);
        let kind = self.nodes[node].kind();
        let Some(queue) = self.nodes[node].section(&["Queue"]) else { return Ok(None) };
        let size = queue.value_or("size", -1.0)?;
        if size < 0.0 || classes.is_empty() || kind == Kind::Instant {
            return Ok(None);
        }
        let of_class = |class: &str| queue.part("dropStrategies")?.of(class)?.values().pop();
        let name = self.common(&classes, of_class, queue, "rules for a full queue")?;
        let name = name.or(queue.part("drop").and_then(|drop| drop.values().pop()));
        let servers = match self.nodes[node].section(&["Server", "PreemptiveServer"]) {
            Some(server) => server.value_or("maxJobs", 1.0)?,
            None => 1.0,
        };
        // Only a server that comes free lets a waiting job in, so elsewhere JMT may come to a halt.
        let lets_in = matches!(kind, Kind::Server | Kind::Router) && servers <= size;
        let is_plain = lets_in && self.is_fcfs(node);
        let holds_up = |feeder: usize| feeder != node && self.nodes[feeder].can_be_held_up();
        let rule = match name.unwrap_or("drop") {
            "drop" | "true" => Rule::Drop,
            "BAS blocking" if is_plain && !self.census.feeders(node).any(holds_up) => Rule::Wait,
            "BAS blocking" if lets_in => Rule::Block,
            "BAS blocking" => {
                return queue.unsupported(
                    "BAS blocking at a delay, under processor sharing, or with less room than \
                     servers",
                );
            }
            "waiting queue" if is_plain => Rule::Wait,
            other => {
                return queue.unsupported(format!("the rule {} for a full queue", quoted(other)));
            }
        };
        Ok(Some(Limit { queue, size, rule }))
    }

    fn is_fcfs(&self, node: usize) -> bool {
        self.draft.stations[node].keys.iter().all(|(key, _)| *key != "discipline")
    }

    /// Whether some node chooses between this one and others by their lengths.
    fn is_compared(&self, node: usize) -> bool {
        let shortest = ("routing", text("shortest-queue"));
        self.census.feeders(node).any(|feeder| {
            self.draft.stations[feeder].classes.values().any(|keys| keys.contains(&shortest))
        })
    }

    fn check_blocking(&self, node: usize, queue: Element) -> Read<()> {
        if self.is_compared(node) {
            return queue
                .unsupported("routing to the shortest queue, where that has BAS blocking,");
        }
        for feeder in self.census.feeders(node) {
            if feeder == node {
                return queue.unsupported("BAS blocking of a queue that feeds itself");
            } else if self.nodes[feeder].kind() == Kind::Source {
                return Err(queue.fault(format!(
                    "BAS blocking of the source {} is not supported: in JMT it makes no jobs \
                     while it is blocked. Choose the rule `drop` to lose them, or `waiting queue` \
                     to keep them",
                    quoted(self.nodes[feeder].element.get("name"))
                )));
            }
        }
        Ok(())
    }

    fn check_blocked(&self, node: usize) -> Read<()> {
        let sender = &self.nodes[node];
        let what = match sender.kind() {
            Kind::Delay if sender.has_capacity() => "a delay that has a capacity",
            Kind::Delay if self.is_compared(node) => "a delay that is chosen as the shortest queue",
            // Its blocked jobs leave its room, but newcomers cannot take their shares.
            Kind::Sharing if sender.has_capacity() => "a shared processor that has a capacity",
            _ => return Ok(()),
        };
        sender.element.unsupported(format!("BAS blocking of {what}"))
    }

    fn describe_blocked(&mut self, node: usize) {
        match self.nodes[node].kind() {
            Kind::Instant => self.draft.stations[node].keys = vec![("servers", text("infinite"))],
            Kind::Delay => _ = self.ways_out.insert(node, self.draft.add_way_out(node)),
            Kind::Source | Kind::Server | Kind::Router | Kind::Sharing => {}
        }
    }
}
