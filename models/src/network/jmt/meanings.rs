//! What each of JSIM's measures means at each kind of node.

use super::census::Chain;
use super::jsim::Jsim;
use crate::network::study::Meaning;
use crate::network::study::formula::{Formula, Subject};
use crate::wording::quoted;
use std::collections::{BTreeMap, BTreeSet};

const NO_JOIN: &str = "in JMT a job never completes if no join follows its fork. Add a join";
const NO_VISIT: &str = "no such job comes there. Check the measure's class and node";

fn unsupported(kind: &str, place: &str) -> Meaning {
    Err(format!("a measure of type {} is not supported {place}", quoted(kind)))
}

impl Chain {
    /// Whether JMT counts the same completions as a network file does.
    fn check_completions(&self) -> Result<(), String> {
        if self.has_fork_with_no_join {
            Err(NO_JOIN.into())
        } else if self.references.len() != usize::from(!self.has_sink) {
            Err("JMT counts a completion whenever a job comes to its class's reference station. \
                 Give closed classes that switch into each other the same one, on their way \
                 outside any fork, and open classes their source"
                .into())
        } else {
            Ok(())
        }
    }
}

impl Jsim<'_> {
    pub(super) fn meaning(&self, kind: &str, subject: Subject) -> Meaning {
        let kind = match kind.strip_prefix("System ").unwrap_or(kind) {
            "Queue Length" | "Customer Number" => "Number of Customers",
            "Throughput per Sink" => "Throughput",
            other => other,
        };
        match subject.station {
            _ if kind == "Response Time per Sink" => self.response_at_sink(subject),
            None => self.in_system(kind, subject),
            Some(node) if self.joins_tasks(node) => self.at_join(kind, node, subject),
            Some(node) => self.at_node(kind, node, subject),
        }
    }

    fn chains_with(&self, class: Option<usize>) -> impl Iterator<Item = &Chain> {
        let chains = self.chains.values();
        chains.filter(move |chain| class.is_none_or(|class| chain.classes.contains(&class)))
    }

    /// A figure that depends on when the system's jobs count as complete.
    fn of_completions(&self, class: Option<usize>, key: &'static str) -> Meaning {
        self.chains_with(class).try_for_each(Chain::check_completions)?;
        Ok(Subject { station: None, class }.figure(key))
    }

    fn in_system(&self, kind: &str, subject: Subject) -> Meaning {
        let class = subject.class;
        if self.chains_with(class).any(|chain| chain.has_fork_with_no_join) {
            return Err(NO_JOIN.into());
        }
        match kind {
            "Number of Customers" => Ok(subject.figure("mean_jobs")),
            "Drop Rate" => Ok(subject.figure("lost")),
            "Throughput" => self.of_completions(class, "throughput"),
            "Response Time" => {
                let response = self.of_completions(class, "mean_response")?;
                if class.is_some_and(|class| self.chains_completing(class) == 0) {
                    return Err("no job completes in that class. Ask for the class that it \
                                ends in"
                        .into());
                }
                Ok(response)
            }
            // Even for one class, JMT takes the response time of all.
            "Power" => {
                let response = self.of_completions(None, "mean_response")?;
                Ok(subject.figure("throughput").over(response))
            }
            _ => unsupported(kind, "for the system"),
        }
    }

    fn chains_completing(&self, class: usize) -> usize {
        self.chains.values().filter(|chain| chain.completed.contains(&class)).count()
    }

    /// The system's response time is that at a sink, if the same jobs count in both.
    fn response_at_sink(&self, subject: Subject) -> Meaning {
        let mut sinks = BTreeSet::new();
        for sink in (0..self.nodes.len()).filter(|node| self.nodes[*node].is_sink()) {
            for (_, fork) in self.census.comers(sink, subject.class) {
                if fork.is_none_or(|fork| !self.census.is_joined(fork)) {
                    sinks.insert(sink);
                } else if subject.station == Some(sink) {
                    return Err("JMT counts the tasks that come to that sink as well as the \
                                jobs. Give the tasks a sink of their own"
                        .into());
                }
            }
        }
        if subject.station.is_some_and(|sink| !sinks.contains(&sink)) {
            return Err(NO_VISIT.into());
        }
        if sinks.len() > 1 || self.chains_with(subject.class).any(|chain| !chain.has_sink) {
            return Err("response times are kept for each class, and not for each sink. Switch \
                        the jobs of each sink to a class of their own, and ask for that class"
                .into());
        }
        Ok(subject.system().figure("mean_response"))
    }

    fn at_node(&self, kind: &str, node: usize, subject: Subject) -> Meaning {
        let here = |key| subject.figure(key);
        // The jobs that wait to leave a delay are still in its service.
        let with_way_out = |key| match self.ways_out.get(&node) {
            Some(&way_out) => {
                let way_out = Subject { station: Some(way_out), ..subject };
                Formula::Sum(vec![here(key), way_out.figure(key)])
            }
            None => here(key),
        };
        let jobs = with_way_out("mean_jobs");
        match kind {
            "Number of Customers" => Ok(jobs),
            "Utilization" if self.ways_out.contains_key(&node) => Ok(jobs),
            "Utilization" => Ok(here("utilization")),
            "Throughput" => self.departures(node, subject),
            "Drop Rate" => Ok(here("lost")),
            "Arrival Rate" => Ok(Formula::Sum(vec![here("throughput"), here("lost")])),
            "Residence Time" => self.for_each_completion(jobs, node, subject.class),
            "Response Time" => self.if_visited(node, subject, with_way_out("mean_response")),
            "Queue Time" => self.if_visited(node, subject, here("mean_wait")),
            "Fork Join Number of Customers" => self.if_joined(node, subject, here("mean_forked")),
            "Fork Join Response Time" => {
                let time = self.if_visited(node, subject, here("mean_fork_to_join"))?;
                self.if_joined(node, subject, time)
            }
            _ => unsupported(kind, "at a node"),
        }
    }

    fn if_visited(&self, node: usize, subject: Subject, time: Formula) -> Meaning {
        let is_visited = self.census.comers(node, subject.class).next().is_some();
        if is_visited { Ok(time) } else { Err(NO_VISIT.into()) }
    }

    fn if_joined(&self, node: usize, subject: Subject, figure: Formula) -> Meaning {
        if self.nodes[node].section(&["Fork"]).is_none() {
            return Err("that node is no fork. Check the measure's node".into());
        }
        let mut comers = self.census.comers(node, subject.class);
        let are_joined = comers.all(|(class, _)| self.census.is_joined((node, class)));
        if are_joined { Ok(figure) } else { Err(NO_JOIN.into()) }
    }

    /// JMT's throughput counts a job in the class that it leaves with.
    fn departures(&self, node: usize, subject: Subject) -> Meaning {
        let is_switch = self.nodes[node].section(&["ClassSwitch"]).is_some();
        let Some(new) = subject.class.filter(|_| is_switch) else {
            return Ok(subject.figure("throughput"));
        };
        let mut terms = vec![Formula::Constant(0.0)];
        for old in self.classes_at(node) {
            let switches = self.switches(node, old)?;
            if let Some((_, share)) = switches.into_iter().find(|(class, _)| *class == new) {
                let arrivals = Subject { class: Some(old), ..subject }.figure("throughput");
                terms.push(arrivals.times(Formula::Constant(share)));
            }
        }
        Ok(Formula::Sum(terms))
    }

    /// Makes a mean number of jobs a residence time. For one class, JMT divides by the completions
    /// of its whole chain.
    fn for_each_completion(&self, jobs: Formula, node: usize, class: Option<usize>) -> Meaning {
        if class.is_none() {
            return Ok(jobs.over(self.of_completions(None, "throughput")?));
        }
        let comers = self.census.comers(node, class);
        let owners = BTreeSet::from_iter(comers.map(|(own, fork)| fork.map_or(own, |fork| fork.1)));
        if owners.is_empty() {
            return Ok(Formula::Constant(0.0));
        }
        // A chain counts once for each class of job whose tasks these are.
        let mut weights: BTreeMap<usize, f64> = BTreeMap::new();
        for owner in owners {
            let chain = &self.chains[&self.census.chain_of((node, owner))];
            chain.check_completions()?;
            for class in &chain.completed {
                *weights.entry(*class).or_default() += 1.0;
            }
        }
        let mut completions = Vec::new();
        for (class, weight) in weights {
            if self.chains_completing(class) > 1 {
                return Err("JMT counts apart the jobs of one class whose ways never meet. Give \
                            them different classes"
                    .into());
            }
            let throughput = self.of_completions(Some(class), "throughput")?;
            completions.push(throughput.times(Formula::Constant(weight)));
        }
        Ok(jobs.over(Formula::Sum(completions)))
    }

    fn joins_tasks(&self, node: usize) -> bool {
        self.nodes[node].section(&["Join"]).is_some()
            && self.census.comers(node, None).any(|(_, fork)| fork.is_some())
    }

    /// A join's customers are tasks, but it has one visit for each job, and no queue.
    fn at_join(&self, kind: &str, node: usize, subject: Subject) -> Meaning {
        let here = |key| subject.figure(key);
        let class = subject.class;
        let is_mixed = |class| self.census.mixed_at_join.contains(&(node, class));
        match kind {
            "Throughput" => Ok(here("throughput")),
            "Drop Rate" => Ok(here("lost")),
            "Queue Time" => Ok(Formula::Constant(0.0)),
            "Number of Customers" | "Response Time" | "Residence Time"
                if class.is_some_and(is_mixed) =>
            {
                Err("JMT counts a task at a join in its own class, and not in its job's. Ask for \
                     all classes"
                    .into())
            }
            "Number of Customers" => Ok(here("mean_waiting_tasks")),
            "Response Time" | "Residence Time"
                if self.census.comers(node, class).any(|(_, fork)| fork.is_none()) =>
            {
                Err("JMT counts the whole jobs that pass that join among its tasks. Route them \
                     round it"
                    .into())
            }
            "Response Time" => self.if_visited(node, subject, here("mean_task_wait")),
            "Residence Time" => {
                let jobs = here("mean_task_wait").times(here("throughput"));
                self.for_each_completion(jobs, node, class)
            }
            _ => unsupported(kind, "at a join"),
        }
    }
}
