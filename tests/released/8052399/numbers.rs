//! The types of numbers in signatures. A call with a literal would compile even if one changed.

use getnext::queues::Key;
use getnext::{Channels, Context, EventModel, Id, Outlook, Parameter, Period, Settings, Stream};
use getnext::{Tallies, Ticket, Values};

const _: Id = 0u32;
const _: fn(Settings, usize) -> Settings = Settings::threads;
const _: [fn(Settings, f64) -> Settings; 3] =
    [Settings::until, Settings::warmup, Settings::serial_share];
const _: [fn(Settings, u64) -> Settings; 2] = [Settings::seed, Settings::max_memory];
const _: fn(Settings, u32) -> Settings = Settings::max_chain;
const _: fn(&Ticket) -> f64 = Ticket::time;
const _: fn(Channels, f64) -> Channels = Channels::lookahead;
const _: fn(f64, f64) -> Outlook = Outlook::new;
const _: fn(f64, f64) -> Period = Period::new;
const _: fn(&Period) -> f64 = Period::length;
const _: fn(&Period, f64, f64) -> f64 = Period::overlap;
const _: fn(&mut Tallies, usize, f64) = Tallies::add;
const _: fn(&mut Tallies, usize) = Tallies::count;
const _: fn(&Tallies, usize) -> f64 = Tallies::sum;
const _: fn(u64, u64) -> Stream = Stream::new;
const _: fn(&mut Stream) -> u64 = Stream::word;
const _: fn(&mut Stream) -> f64 = Stream::uniform;
const _: fn(&mut Stream, u32) -> u32 = Stream::below;
const _: fn(&mut Stream, f64) -> f64 = Stream::exponential;
const _: fn(&'static str, u32, &'static str) -> Parameter = Parameter::count;
const _: fn(&'static str, f64, &'static str) -> Parameter = Parameter::real;
const _: fn(Parameter, f64, f64) -> Parameter = Parameter::range;
const _: fn(&Values, &str) -> f64 = Values::real;
const _: fn(&Values, &str) -> u32 = Values::count;
const _: fn(f64, u64) -> Key = Key::new;
const _: fn(&Key, f64, i8, u32, u64) -> Key = Key::child;
const _: [fn(f64) -> Key; 2] = [Key::start_of, Key::end_of];
const _: [fn(&Key) -> u32; 2] = [Key::depth, Key::sender];
const _: fn(&Key) -> [u64; 3] = Key::to_words;
const _: fn([u64; 3]) -> Key = Key::from_words;

fn _context<M: EventModel<Event = ()>>(cx: &mut Context<M>, time: f64, priority: i8, count: u32) {
    let _: (f64, f64, f64, u32) = (cx.now(), cx.warmup(), cx.exponential(time), cx.id());
    cx.send(count, time, ());
    cx.send_with_priority(count, time, priority, ());
    let _: [Ticket; 2] = [cx.schedule(time, ()), cx.schedule_at(time, priority, ())];
    cx.defer(count, ());
}
