//! A JSIM node's queue, server and join.

use super::distribution::Time;
use super::draft::{Keys, text};
use super::jsim::Jsim;
use super::xml::{Element, Read};
use crate::wording::quoted;

const SERVERS: [&str; 4] = ["Server", "PreemptiveServer", "PSServer", "Delay"];

impl<'a> Jsim<'a> {
    pub(super) fn check_sections(node: Element) -> Read<()> {
        for section in node.children("section") {
            match section.kind() {
                "Queue" => {
                    let kinds = ["FCFSstrategy", "LCFSstrategy", "QueuePutStrategy"];
                    section.allow_only(
                        &["size", "drop", "dropStrategies", "retrialDistributions"],
                        &kinds,
                    )?
                }
                kind if SERVERS.contains(&kind) => Self::check_server(section)?,
                "Fork" if section.value_or("block", -1.0)? > 0.0 => {
                    return section.unsupported("a limit on the jobs between a fork and its join");
                }
                "Fork" => section
                    .allow_only(&["jobsPerLink", "block", "isSimplifiedFork"], &["ForkStrategy"])?,
                "Join" => section.allow_only(&[], &["JoinStrategy"])?,
                "Router" => section.allow_only(&[], &["RoutingStrategy"])?,
                "RandomSource" => section.allow_only(&["ServiceStrategy"], &[])?,
                "ClassSwitch" => section.allow_only(&["matrix"], &[])?,
                "ServiceTunnel" | "LogTunnel" | "JobSink" => {}
                "Storage" | "Linkage" | "Enabling" | "Timing" | "Firing" => {
                    return section.unsupported("a place or transition of a Petri net");
                }
                other => return section.unsupported(format!("the section {}", quoted(other))),
            }
        }
        Ok(())
    }

    fn check_server(server: Element) -> Read<()> {
        let plain = [
            "maxJobs",
            "maxRunning",
            "numberOfVisits",
            "ServiceStrategy",
            "ServerStrategy",
            "PSStrategy",
            "serviceWeights",
        ];
        let typed = [
            "classParallelism",
            "serverNames",
            "serversPerServerType",
            "serverCompatibilities",
            "schedulingPolicy",
        ];
        server.allow_only(&[&plain[..], &typed].concat(), &[])?;
        let values = |name| server.part(name).map_or(Vec::new(), Element::values);
        let is_all = |name, value: &str| values(name).iter().all(|given| given.trim() == value);
        if !is_all("classParallelism", "1") || !is_all("numberOfVisits", "1") {
            server.unsupported("a job that takes several servers or visits")
        } else if values("serverNames").len() > 1 || !is_all("serverCompatibilities", "true") {
            server.unsupported("a station with several types of server")
        } else if server.value_or("maxRunning", -1.0)? > 0.0 {
            server.unsupported("a limit on the jobs that share a processor")
        } else {
            Ok(())
        }
    }

    pub(super) fn service(&self, node: usize, class: usize) -> Read<Time> {
        let Some(server) = self.nodes[node].section(&SERVERS) else {
            return Ok(Time::exponential(0.0));
        };
        let name = self.class_name(class);
        let time = server.for_class("ServiceStrategy", name).map_or(Ok(None), Time::read)?;
        time.ok_or_else(|| {
            server.fault(format!("class {} arrives, but its service is disabled", quoted(name)))
        })
    }

    /// The value of `join`, where a task of one class comes for a job of another.
    pub(super) fn quorum(&self, join: Element, job: usize, task: usize) -> Read<String> {
        let Some(strategy) = join.for_class("JoinStrategy", self.class_name(job)) else {
            return Ok("true".into());
        };
        match strategy.kind() {
            "NormalJoin" => Ok("true".into()),
            "PartialJoin" => Ok(strategy.value()?.to_string()),
            "GuardJoin" => match self.counts_by_class(&strategy.values(), strategy)?[..] {
                [(class, count)] if class == task => Ok(count.to_string()),
                _ => strategy.unsupported("a guard on tasks of several classes"),
            },
            other => strategy.unsupported(format!("the join strategy {}", quoted(other))),
        }
    }

    /// Reads names of classes and then as many counts, and leaves out the zeros.
    pub(super) fn counts_by_class(
        &self,
        values: &[&str],
        at: Element,
    ) -> Read<Vec<(usize, usize)>> {
        let (names, counts) = values.split_at(values.len() / 2);
        let pairs = names
            .iter()
            .zip(counts)
            .map(|(name, count)| Ok((self.class(name, at)?, Self::tasks(count, at)?)));
        pairs.filter(|pair| !matches!(pair, Ok((_, 0)))).collect()
    }

    pub(super) fn tasks(count: &str, at: Element) -> Read<usize> {
        let count = Some(at.parse(count)?)
            .filter(|count| (0.0..=1e4).contains(count) && count.fract() == 0.0);
        count
            .map(|count| count as usize)
            .ok_or_else(|| at.fault("a number of tasks must be whole, and at most 10,000"))
    }

    /// The classes that a node serves.
    pub(super) fn classes_at(&self, node: usize) -> Vec<usize> {
        self.services.range((node, 0)..(node + 1, 0)).map(|((_, class), _)| *class).collect()
    }

    /// Writes what holds for all the classes that come to a node.
    pub(super) fn describe_station(&mut self, node: usize) -> Read<()> {
        let classes = self.classes_at(node);
        let queue = self.nodes[node].section(&["Queue"]);
        let server = self.nodes[node].section(&SERVERS);
        let Some(queue) = queue.filter(|_| !classes.is_empty()) else { return Ok(()) };
        let mut keys = Keys::new();
        match server.map(|server| (server, server.kind())) {
            None => {}
            Some((_, "Delay")) => keys.push(("servers", text("infinite"))),
            Some((server, kind)) => {
                let servers = server.value_or("maxJobs", 1.0)?;
                keys.extend((servers != 1.0).then(|| ("servers", servers.to_string())));
                let discipline = match kind {
                    "PSServer" => self.sharing(server, &classes)?,
                    _ => self.discipline(node, queue, &classes)?,
                };
                keys.extend((discipline != "fcfs").then(|| ("discipline", text(discipline))));
            }
        }
        self.draft.stations[node].keys = keys;
        Ok(())
    }

    /// What all of these classes have, if they agree.
    pub(super) fn common(
        &self,
        classes: &[usize],
        of: impl Fn(&str) -> Option<&'a str>,
        at: Element,
        what: &str,
    ) -> Read<Option<&'a str>> {
        let first = of(self.class_name(classes[0]));
        if classes.iter().all(|class| of(self.class_name(*class)) == first) {
            return Ok(first);
        }
        at.unsupported(format!("giving classes different {what}"))
    }

    fn sharing(&self, server: Element<'a>, classes: &[usize]) -> Read<&'static str> {
        let strategy = |class: &str| Some(server.for_class("PSStrategy", class)?.kind());
        match self.common(classes, strategy, server, "kinds of sharing")? {
            None | Some("EPSStrategy") => {}
            Some("DPSStrategy") => {
                self.common(
                    classes,
                    |name| server.part("serviceWeights")?.of(name)?.values().pop(),
                    server,
                    "weights",
                )?;
            }
            Some(other) => {
                return server.unsupported(format!("the sharing strategy {}", quoted(other)));
            }
        }
        Ok("ps")
    }

    fn discipline(
        &mut self,
        node: usize,
        queue: Element<'a>,
        classes: &[usize],
    ) -> Read<&'static str> {
        let put = |class: &str| Some(queue.for_class("QueuePutStrategy", class)?.kind());
        let put =
            self.common(classes, put, queue, "queueing strategies")?.unwrap_or("TailStrategy");
        let priorities =
            classes.iter().map(|class| self.classes[*class].number_or("priority", 0.0));
        let mut priorities = priorities.collect::<Read<Vec<f64>>>()?;
        let are_equal = priorities.iter().all(|priority| *priority == priorities[0]);
        let from_the_end = queue.parts().any(|part| part.kind() == "LCFSstrategy");
        let discipline = match if are_equal { put.trim_end_matches("Priority") } else { put } {
            "TailStrategy" if from_the_end => "lifo",
            _ if from_the_end => {
                return queue.unsupported(format!("`LCFSstrategy` with {}", quoted(put)));
            }
            "TailStrategy" | "FCFSPRStrategy" => "fcfs",
            "HeadStrategy" => "lifo",
            "RandStrategy" => "random",
            "SJFStrategy" => "shortest-first",
            "SRPTStrategy" => "srpt",
            "TailStrategyPriority" => "priority",
            "FCFSPRStrategyPriority" => "priority-resume",
            kind @ ("SEPTStrategy" | "LEPTStrategy") => {
                let sign = if kind == "SEPTStrategy" { -1.0 } else { 1.0 };
                priorities = classes
                    .iter()
                    .map(|class| sign * self.services[&(node, *class)].mean)
                    .collect();
                "priority"
            }
            _ => return queue.unsupported(format!("the queueing strategy {}", quoted(put))),
        };
        for (class, priority) in
            classes.iter().zip(priorities).filter(|_| discipline.starts_with("priority"))
        {
            self.draft.put(node, *class, "priority", format!("{priority:?}"));
        }
        Ok(discipline)
    }
}
