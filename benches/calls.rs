//! What `send_to_all` and `Timer` gain over the calls that they stand for. `cargo bench --bench
//! calls` prints the median ratio of interleaved pairs, on `sequential`.

use getnext::{Channels, Context, Id, Model, ProcessModel, Settings, Simulation, Statistic};
use getnext::{Ticket, Timer};

const PAIRS: usize = 7;
const HOSTS: Id = 2000;
const PEERS: Id = 100;
const LATENCY: f64 = 0.1;

/// Each host sends heartbeats to its peers. If there is a timeout, every heartbeat puts it off.
struct Cluster {
    peers: Vec<Vec<Id>>,
    timeout: Option<f64>,
    uses_send_to_all: bool,
    uses_timer: bool,
}

#[derive(Clone, PartialEq)]
enum Signal {
    Beat,
    Heard,
    Silence,
}

#[derive(Clone)]
struct Host {
    timer: Timer<Signal>,
    ticket: Option<Ticket>,
}

impl Cluster {
    fn new(timeout: Option<f64>) -> Self {
        let peers_of = |host| {
            let mut peers = Vec::from_iter((1..=PEERS).map(|nth| (host + 17 * nth) % HOSTS));
            peers.sort_unstable();
            peers
        };
        let peers = (0..HOSTS).map(peers_of).collect();
        Self { peers, timeout, uses_send_to_all: false, uses_timer: false }
    }

    fn beat(&self, cx: &mut Context<Self>) {
        let peers = &self.peers[cx.id() as usize];
        if self.uses_send_to_all {
            cx.send_to_all(peers, LATENCY, Signal::Heard);
        } else {
            for peer in peers {
                cx.send(*peer, LATENCY, Signal::Heard);
            }
        }
        let gap = cx.exponential(1.0);
        cx.schedule(gap, Signal::Beat);
    }

    fn put_off_timeout(&self, host: &mut Host, cx: &mut Context<Self>) {
        let Some(timeout) = self.timeout else { return };
        if self.uses_timer {
            return host.timer.set(timeout, cx);
        }
        if let Some(ticket) = host.ticket {
            cx.cancel(ticket);
        }
        host.ticket = Some(cx.schedule(timeout, Signal::Silence));
    }
}

impl Model for Cluster {
    type Event = Signal;
    type Observation = ();

    fn entities(&self) -> u32 {
        HOSTS
    }

    fn until(&self) -> f64 {
        20.0
    }

    fn statistics(&self) -> Vec<Statistic> {
        vec![Statistic::count("heard"), Statistic::count("silences")]
    }
}

impl ProcessModel for Cluster {
    type State = Host;

    fn start(&self, cx: &mut Context<Self>) -> Host {
        let gap = cx.exponential(1.0);
        cx.schedule(gap, Signal::Beat);
        Host { timer: Timer::new(Signal::Silence), ticket: None }
    }

    fn handle(&self, host: &mut Host, signal: Signal, cx: &mut Context<Self>) {
        match signal {
            Signal::Beat => self.beat(cx),
            Signal::Heard => {
                cx.count("heard");
                self.put_off_timeout(host, cx);
            }
            Signal::Silence => {
                if !self.uses_timer || host.timer.rings(cx) {
                    cx.count("silences");
                }
            }
        }
    }

    fn channels(&self, host: Id) -> Channels {
        Channels::to(self.peers[host as usize].iter().copied()).lookahead(LATENCY)
    }
}

fn compare(name: &str, without: Cluster, with: Cluster) {
    let simulations = [without, with].map(Simulation::of_processes);
    let pair = |_| {
        let [without, with] = simulations.each_ref().map(|one| one.run(&Settings::new()).unwrap());
        assert_eq!(without.results, with.results);
        without.wall_seconds / with.wall_seconds
    };
    let mut ratios = Vec::from_iter((0..PAIRS).map(pair));
    ratios.sort_by(f64::total_cmp);
    println!("{name}: {:.2}× ({:.2}–{:.2})", ratios[PAIRS / 2], ratios[0], ratios[PAIRS - 1]);
}

fn main() {
    let at_once = Cluster { uses_send_to_all: true, ..Cluster::new(None) };
    compare("send_to_all, over a loop of send", Cluster::new(None), at_once);
    for timeout in [0.05, 5.0] {
        let timed = Cluster { uses_timer: true, ..Cluster::new(Some(timeout)) };
        let name = format!("Timer, over cancel and schedule, with a timeout of {timeout}");
        compare(&name, Cluster::new(Some(timeout)), timed);
    }
}
