//! Which candidate runs, and when another gets a trial. It reads no clock of its own.
//!
//! The run is timed in *laps* of a few milliseconds, in events a second. The *holder* is the
//! candidate that last won. A challenger loses as soon as its laps are clearly slower than the
//! holder's last ones. If it stays ahead it becomes the holder, and simply runs on.
//!
//! Times are in seconds, but for `time` and `until`, which are simulated.

#[cfg(test)]
mod tests;

use getnext_models::{Stream, sorting};

/// A lap is this part of the run's age, within these bounds.
const LAP_SHARE: f64 = 0.002;
const LAP: (f64, f64) = (0.003, 0.05);
/// A speed is the median of so many laps at most, since any one may have lost a core.
const LAPS: usize = 9;
const LAPS_BEFORE_A_TRIAL: usize = 5;
/// What a challenger must reach of the holder's speed in each of its first laps, as it warms up.
const BARS: [f64; 3] = [0.2, 0.75, 0.8];
/// And from then on. `sequential` wins a tie, as it leaves the other cores free.
const MARGIN: f64 = 1.05;
const MARGIN_OF_SEQUENTIAL: f64 = 0.98;
/// Until one has been timed, a handover is expected to take so many times the setting up.
const HANDOVER_IN_SET_UPS: f64 = 4.0;
/// A second trial may cost this part of the time since the last trial of any.
const FOR_RETRIALS: f64 = 0.02;
const USUAL: Allowance = Allowance { of_run: 0.03, of_age: 0.25 };
/// Workers that wait for this part of the time show that there is more to gain.
const MUCH_IDLE: f64 = 0.36;
const WHEN_IDLE: Allowance = Allowance { of_run: 0.25, of_age: 2.0 };
/// So much more waiting than at the last trial means that the load has changed.
const RISE_IN_IDLE: f64 = 0.2;

/// What first trials may lose, as parts of the projected run and of the run so far. The start of a
/// run projects its length badly.
struct Allowance {
    of_run: f64,
    of_age: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Sequential,
    /// `sequential` on another queue, which is worth a trial only if no parallel engine wins.
    OtherQueue,
    Parallel,
    /// It may crawl until it has adapted, so its first lap is not held against it.
    Adaptive,
}

pub(super) struct Entrant {
    kind: Kind,
    is_ruled_out: bool,
    /// The age at its last trial, unless it has had none on the present load.
    tried_at: Option<f64>,
    /// Who it last met, and its speed over theirs.
    verdict: Option<(usize, f64)>,
}

impl Entrant {
    pub fn new(kind: Kind) -> Self {
        Self { kind, is_ruled_out: false, tried_at: None, verdict: None }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Progress {
    /// Since the run began.
    pub age: f64,
    pub time: f64,
    /// Since the leg began: the events, and the time that a worker has waited on average.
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
    pub trials: u32,
    /// What handovers and slower challengers have cost.
    pub lost: f64,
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
            trials: 0,
            lost: 0.0,
        }
    }

    pub fn running(&self) -> usize {
        self.running
    }

    /// Those that last met this entrant, each with its speed over this one's.
    pub fn verdicts_on(&self, place: usize) -> Vec<(usize, f64)> {
        let verdict = |(other, entrant): (usize, &Entrant)| match entrant.verdict? {
            (met, speed) if met == place => Some((other, speed)),
            _ => None,
        };
        self.entrants.iter().enumerate().filter_map(verdict).collect()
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
        let next = random.below(self.entrants.len() as u32) as usize;
        if next == self.running || self.entrants[next].is_ruled_out {
            return false;
        }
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
        let lap = Lap { speed, idle: (now.idle - began.idle) / length };
        if self.laps.len() == LAPS {
            self.laps.remove(0);
        }
        self.laps.push(lap);
        let next = match self.to_beat.filter(|_| self.running != self.holder) {
            Some(to_beat) => {
                self.lost += length * (1.0 - speed / to_beat.speed).max(0.0);
                self.loses_trial(to_beat, now.age).then_some(self.holder)
            }
            None => self.begin_trial(now, has_room),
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
        let speed = usual.speed / to_beat.speed;
        let challenger = &mut self.entrants[self.running];
        challenger.verdict = Some((self.holder, speed));
        challenger.tried_at = Some(age);
        let bar = match challenger.kind {
            Kind::Adaptive if laps == 1 => 0.0,
            _ if laps <= BARS.len() => BARS[laps - 1],
            Kind::Sequential => MARGIN_OF_SEQUENTIAL,
            _ => MARGIN,
        };
        let holder = &mut self.entrants[self.holder];
        holder.verdict = Some((self.running, 1.0 / speed));
        holder.tried_at = Some(age);
        if speed >= bar && laps == LAPS {
            self.holder = self.running;
            self.to_beat = Some(usual);
        }
        speed < bar
    }

    /// Returns the challenger, if a trial is due.
    fn begin_trial(&mut self, now: Progress, has_room: &dyn Fn() -> bool) -> Option<usize> {
        if self.laps.len() < LAPS_BEFORE_A_TRIAL {
            return None;
        }
        let usual = self.usual_lap();
        if self.to_beat.take_if(|before| usual.idle > before.idle + RISE_IN_IDLE).is_some() {
            for entrant in &mut self.entrants {
                entrant.tried_at = None;
            }
        }
        let challenger = self.challenger(now.age)?;
        let is_first = self.entrants[challenger].tried_at.is_none();
        if !self.can_afford(is_first, usual, now) || !has_room() {
            return None;
        }
        self.to_beat = Some(usual);
        self.trials += 1;
        Some(challenger)
    }

    /// The first that has had no trial. After those, the longer that one has waited and the closer
    /// that it came, the sooner it is tried again.
    fn challenger(&self, age: f64) -> Option<usize> {
        let is_serial = |kind| matches!(kind, Kind::Sequential | Kind::OtherQueue);
        let holder = self.entrants[self.holder].kind;
        let claim = |entrant: &Entrant| match entrant.tried_at.zip(entrant.verdict) {
            None => f64::INFINITY,
            Some((then, (_, speed))) => (age - then) * speed.min(1.0).powi(2),
        };
        let eligible = self.entrants.iter().enumerate().filter(|(place, entrant)| {
            let is_idle_hope = entrant.kind == Kind::OtherQueue && !is_serial(holder);
            *place != self.holder && !entrant.is_ruled_out && !is_idle_hope
        });
        // Of equals, `max_by` gives the last.
        eligible.rev().max_by(|a, b| claim(a.1).total_cmp(&claim(b.1))).map(|(place, _)| place)
    }

    fn can_afford(&self, is_first: bool, usual: Lap, now: Progress) -> bool {
        let Some(first) = self.first else { return false };
        let left = (now.age - first.age) * (self.until - now.time) / (now.time - first.time);
        // There and back, and two laps that get nowhere.
        let cost = 2.0 * (self.handover + self.lap_length(now.age));
        let allowed = if is_first {
            let allowance = if usual.idle > MUCH_IDLE { WHEN_IDLE } else { USUAL };
            (allowance.of_run * (now.age + left)).min(allowance.of_age * now.age) - self.lost
        } else {
            FOR_RETRIALS * (now.age - self.called_off_at)
        };
        cost <= allowed && left > 3.0 * cost
    }
}
