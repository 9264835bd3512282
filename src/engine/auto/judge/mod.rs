//! Which candidate runs, and when another gets a trial. It reads no clock of its own.
//!
//! The run is timed in *laps* of a few milliseconds, in events a second. The *holder* is the
//! candidate that last won. A challenger loses as soon as its laps are clearly slower than the
//! holder's last ones. If it stays ahead it becomes the holder, and simply runs on.
//!
//! One change needs no trial. If the holder's workers wait for much of the time, the entrant that
//! adapts to the load takes over, since adapting takes longer than a trial could last.
//!
//! Times are in seconds, but for `time` and `until`, which are simulated.

#[cfg(test)]
mod tests;

use getnext_models::{Stream, sorting};
use std::collections::BTreeMap;

/// A lap is this part of the run's age, within these bounds.
const LAP_SHARE: f64 = 0.002;
const LAP: (f64, f64) = (0.003, 0.05);
/// A speed is the median of so many laps at most, since any one may have lost a core.
const LAPS: usize = 9;
const LAPS_BEFORE_A_TRIAL: usize = 5;
/// What a challenger's best lap must reach of the holder's speed, after each of its first.
const BARS: [f64; 4] = [0.2, 0.6, 0.85, 1.0];
/// And its median lap from then on. `sequential` wins a tie, as it leaves the other cores free.
const MARGIN: f64 = 1.05;
const MARGIN_OF_SEQUENTIAL: f64 = 0.98;
/// If a handover takes longer than a lap, a mistake is dear to put right.
const MARGIN_IF_DEAR: f64 = 1.2;
/// Partitions gain all that there is to gain if each worker takes so long over an event, and waits
/// for no more than this part of the time.
const DEAR_EVENT: f64 = 1e-6;
const LITTLE_IDLE: f64 = 0.2;
/// Until one has been timed, a handover is expected to take so many times the setting up.
const HANDOVER_IN_SET_UPS: f64 = 4.0;
/// A second trial may cost this part of the time since the last trial of any.
const FOR_RETRIALS: f64 = 0.02;
/// First trials may lose these parts of the projected run, and of the run so far. The start of a
/// run projects its length badly.
const OF_THE_RUN: f64 = 0.03;
const OF_ITS_AGE: f64 = 0.25;
/// A winner with less than this lead may have been lucky, and the loser gets a rematch.
const CLEAR_LEAD: f64 = 1.5;
/// Workers that wait for this part of the time have an uneven load.
const MUCH_IDLE: f64 = 0.36;
/// So much more waiting than at the last trial, or events dearer by this factor, are a new load.
const RISE_IN_IDLE: f64 = 0.2;
const RISE_IN_COST: f64 = 2.0;
/// What is left of the run must be this many times what a change of entrant costs.
const LEFT_IN_COSTS: f64 = 4.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Sequential,
    /// `sequential` on another queue, which is worth a trial only if no parallel engine wins.
    OtherQueue,
    /// Its workers share one set, and do not say how long they wait for it.
    Concurrent,
    Partitioned,
    /// Partitioned, by the load. It may crawl until it has adapted, so its first lap is not held
    /// against it.
    Adaptive,
}

pub(super) struct Entrant {
    kind: Kind,
    workers: f64,
    is_ruled_out: bool,
    /// The age at its last trial, unless it has had none on the present load.
    tried_at: Option<f64>,
    /// Its speed over the other's in its last trial.
    showing: f64,
    has_had_rematch: bool,
}

impl Entrant {
    pub fn new(kind: Kind, workers: usize) -> Self {
        Self {
            kind,
            workers: workers as f64,
            is_ruled_out: false,
            tried_at: None,
            showing: 1.0,
            has_had_rematch: false,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Progress {
    /// Since the run began.
    pub age: f64,
    pub time: f64,
    /// Since the leg began: the events, and the time that workers have waited, summed.
    pub events: f64,
    pub idle: f64,
}

#[derive(Clone, Copy)]
struct Lap {
    speed: f64,
    /// The part of it that workers waited.
    idle: f64,
}

pub(super) struct Judge {
    entrants: Vec<Entrant>,
    until: f64,
    holder: usize,
    running: usize,
    /// The holder's laps when the last trial began, or when it won.
    to_beat: Option<Lap>,
    /// The first look at the run, and the start of the lap in hand.
    first: Option<Progress>,
    lap_began: Option<Progress>,
    /// The leg's last laps.
    laps: Vec<Lap>,
    called_off_at: f64,
    /// What the last handover took, or the first is expected to.
    handover: f64,
    /// For each two that have met, the second's speed over the first's.
    speeds: BTreeMap<(usize, usize), f64>,
    /// The entrant that last took over with no trial, and the part of the time that workers waited.
    pub takeover: Option<(usize, f64)>,
    pub trials: u32,
    /// What handovers and slower challengers have cost.
    pub lost: f64,
    /// The part of that from before the load changed, or a trial paid for itself.
    forgiven: f64,
}

impl Judge {
    /// The first entrant starts.
    pub fn new(entrants: Vec<Entrant>, until: f64) -> Self {
        Self {
            entrants,
            until,
            holder: 0,
            running: 0,
            to_beat: None,
            first: None,
            lap_began: None,
            laps: Vec::new(),
            called_off_at: 0.0,
            handover: 0.0,
            speeds: BTreeMap::new(),
            takeover: None,
            trials: 0,
            lost: 0.0,
            forgiven: 0.0,
        }
    }

    pub fn running(&self) -> usize {
        self.running
    }

    /// Those that have met this entrant, each with its speed over this one's.
    pub fn verdicts_on(&self, place: usize) -> Vec<(usize, f64)> {
        let own = self.speeds.range((place, 0)..(place + 1, 0));
        own.map(|((_, other), speed)| (*other, *speed)).collect()
    }

    /// The entrant that was to run cannot. Returns whether there is another.
    pub fn rule_out(&mut self) -> bool {
        self.entrants[self.running].is_ruled_out = true;
        if self.running == self.holder {
            let able = self.entrants.iter().position(|entrant| !entrant.is_ruled_out);
            let Some(next) = able else { return false };
            self.holder = next;
        }
        self.running = self.holder;
        true
    }

    /// Makes any entrant the holder. Returns whether that is a change.
    pub fn change_at_random(&mut self, random: &mut Stream) -> bool {
        let is_open = |place: &usize| *place != self.running && !self.entrants[*place].is_ruled_out;
        let others = Vec::from_iter((0..self.entrants.len()).filter(is_open));
        if others.is_empty() {
            return false;
        }
        let next = others[random.below(others.len() as u32) as usize];
        self.trials += 1;
        self.holder = next;
        self.running = next;
        true
    }

    /// Hears how the leg is going. Returns whether it must end, so that another entrant can run.
    pub fn calls_off(&mut self, now: Progress, has_room: &dyn Fn() -> bool) -> bool {
        let Some(began) = self.lap_began else {
            self.begin_leg(now);
            return false;
        };
        let length = now.age - began.age;
        if length < self.lap_length(now.age) {
            return false;
        }
        self.lap_began = Some(now);
        let speed = ((now.events - began.events) / length).max(1.0);
        let workers = self.entrants[self.running].workers;
        let lap = Lap { speed, idle: (now.idle - began.idle) / length / workers };
        if self.laps.len() == LAPS {
            self.laps.remove(0);
        }
        self.laps.push(lap);
        let next = match self.to_beat.filter(|_| self.running != self.holder) {
            Some(to_beat) => {
                self.lost += length * (1.0 - speed / to_beat.speed).max(0.0);
                self.loses_trial(to_beat, now.age).then_some(self.holder)
            }
            None => self.relieve_holder(now, has_room),
        };
        let Some(next) = next else { return false };
        self.running = next;
        self.lap_began = None;
        self.laps.clear();
        self.called_off_at = now.age;
        true
    }

    fn begin_leg(&mut self, now: Progress) {
        self.lap_began = Some(now);
        if self.first.is_none() {
            self.first = Some(now);
            self.handover = HANDOVER_IN_SET_UPS * now.age;
        } else {
            self.handover = now.age - self.called_off_at;
            self.lost += self.handover;
        }
    }

    /// A trial that is dear to start is worth timing for longer.
    fn lap_length(&self, age: f64) -> f64 {
        (LAP_SHARE * age).clamp(LAP.0, LAP.1).max(self.handover / 8.0)
    }

    /// The median of the leg's last laps, or the better of the middle two.
    fn usual_lap(&self) -> Lap {
        let median = |figure: fn(&Lap) -> f64| {
            let mut figures = Vec::from_iter(self.laps.iter().map(figure));
            sorting::sort_by(&mut figures, f64::total_cmp);
            figures[figures.len() / 2]
        };
        Lap { speed: median(|lap| lap.speed), idle: median(|lap| lap.idle) }
    }

    fn loses_trial(&mut self, to_beat: Lap, age: f64) -> bool {
        let laps = self.laps.len();
        let usual = self.usual_lap();
        let best = self.laps.iter().map(|lap| lap.speed).fold(0.0, f64::max);
        let speed = if laps <= BARS.len() { best } else { usual.speed } / to_beat.speed;
        self.note_meeting(self.running, self.holder, speed, age);
        self.note_meeting(self.holder, self.running, 1.0 / speed, age);
        let bar = match self.entrants[self.running].kind {
            Kind::Adaptive if laps == 1 => 0.0,
            _ if laps <= BARS.len() => BARS[laps - 1],
            _ if self.handover > self.lap_length(age) => MARGIN_IF_DEAR,
            Kind::Sequential => MARGIN_OF_SEQUENTIAL,
            _ => MARGIN,
        };
        if speed >= bar && laps == LAPS {
            let loser = &mut self.entrants[self.holder];
            if speed < CLEAR_LEAD && !std::mem::replace(&mut loser.has_had_rematch, true) {
                loser.tried_at = None;
            }
            if speed > MARGIN_IF_DEAR {
                self.forgiven = self.lost;
            }
            self.holder = self.running;
            self.to_beat = Some(usual);
        }
        speed < bar
    }

    fn note_meeting(&mut self, one: usize, other: usize, speed: f64, age: f64) {
        self.entrants[one].tried_at = Some(age);
        self.entrants[one].showing = speed;
        self.speeds.insert((other, one), speed);
    }

    /// Returns the entrant that should run instead of the holder, if it is time for one.
    fn relieve_holder(&mut self, now: Progress, has_room: &dyn Fn() -> bool) -> Option<usize> {
        if self.laps.len() < LAPS_BEFORE_A_TRIAL {
            return None;
        }
        let usual = self.usual_lap();
        if self.is_content(usual) {
            return None;
        }
        let is_other_load = |before: &mut Lap| {
            usual.idle > before.idle + RISE_IN_IDLE || RISE_IN_COST * usual.speed < before.speed
        };
        // One that adapts is slow only for a moment, and would be judged at its worst.
        let adapts = self.entrants[self.holder].kind == Kind::Adaptive;
        if !adapts && self.to_beat.take_if(is_other_load).is_some() {
            for entrant in &mut self.entrants {
                entrant.tried_at = None;
            }
            self.forgiven = self.lost;
        }
        let challenger = self.challenger(now.age)?;
        let Entrant { kind, tried_at, .. } = self.entrants[challenger];
        let left = self.time_left(now);
        let takes_over = kind == Kind::Adaptive && tried_at.is_none() && usual.idle > MUCH_IDLE;
        // A trial goes there and back, and may have two laps that get nowhere.
        let cost = match takes_over {
            true => self.handover,
            false => 2.0 * (self.handover + self.lap_length(now.age)),
        };
        let allowed = match tried_at {
            _ if takes_over => now.age,
            None => {
                let share = (OF_THE_RUN * (now.age + left)).min(OF_ITS_AGE * now.age);
                share - (self.lost - self.forgiven)
            }
            Some(_) => FOR_RETRIALS * (now.age - self.called_off_at),
        };
        if cost > allowed || left < LEFT_IN_COSTS * cost || !has_room() {
            return None;
        }
        self.to_beat = Some(usual);
        if takes_over {
            self.entrants[self.holder].tried_at = Some(now.age);
            self.holder = challenger;
            self.takeover = Some((challenger, usual.idle));
        } else {
            self.trials += 1;
        }
        Some(challenger)
    }

    fn is_content(&self, usual: Lap) -> bool {
        let Entrant { kind, workers, .. } = self.entrants[self.holder];
        matches!(kind, Kind::Partitioned | Kind::Adaptive)
            && usual.idle < LITTLE_IDLE
            && workers / usual.speed > DEAR_EVENT
    }

    /// The first that has had no trial. After those, the longer that one has waited and the closer
    /// that it came, the sooner it is tried again.
    fn challenger(&self, age: f64) -> Option<usize> {
        let is_serial = |kind| matches!(kind, Kind::Sequential | Kind::OtherQueue);
        let holder = self.entrants[self.holder].kind;
        let claim = |entrant: &Entrant| match entrant.tried_at {
            None => f64::INFINITY,
            Some(then) => (age - then) * entrant.showing.min(1.0),
        };
        let eligible = self.entrants.iter().enumerate().filter(|(place, entrant)| {
            let is_idle_hope = entrant.kind == Kind::OtherQueue && !is_serial(holder);
            *place != self.holder && !entrant.is_ruled_out && !is_idle_hope
        });
        // Of equals, `max_by` gives the last.
        eligible.rev().max_by(|a, b| claim(a.1).total_cmp(&claim(b.1))).map(|(place, _)| place)
    }

    /// At the run's mean pace so far.
    fn time_left(&self, now: Progress) -> f64 {
        let first = self.first.unwrap_or(now);
        (now.age - first.age) * (self.until - now.time) / (now.time - first.time)
    }
}
