//! One server, one class, first come first served.

use super::stays::ClassStays;
use super::{Books, Station, Stations, Stay, Sum, end_service_at};
use crate::network::description::job::Job;
use crate::{Context, Outlook};
use std::collections::VecDeque;

#[derive(Clone, Default)]
pub(super) struct Single {
    /// Each job with its time of arrival. The first is in service.
    jobs: VecDeque<(Job, f64)>,
    started: f64,
    done_at: f64,
    /// Drawn ahead, so that an idle server has lookahead.
    next_service: f64,
}

impl Single {
    #[inline(always)]
    pub fn draw_ahead(&mut self, station: &Station, cx: &mut Context<impl Stations>) {
        self.next_service = station.treatments[0].service.draw(0, cx);
    }

    #[inline(always)]
    fn serve(&mut self, station: &Station, cx: &mut Context<impl Stations>) {
        self.started = cx.now();
        self.done_at = station.grid.after(cx.now(), self.next_service);
        end_service_at(self.done_at, cx);
        self.draw_ahead(station, cx);
    }

    #[inline(always)]
    pub fn arrive(&mut self, station: &Station, job: Job, cx: &mut Context<impl Stations>) {
        self.jobs.push_back((job, cx.now()));
        if self.jobs.len() == 1 {
            self.serve(station, cx);
        }
    }

    #[inline(always)]
    pub fn end_service(
        &mut self,
        station: &Station,
        sums: &mut ClassStays,
        cx: &mut Context<impl Stations>,
    ) -> Option<Stay> {
        let (job, arrived) = self.jobs.pop_front()?;
        let stay = Stay { job, arrived, waited: self.started - arrived };
        sums.serve(self.started, cx.now(), cx.warmup());
        if !self.jobs.is_empty() {
            self.serve(station, cx);
        }
        Some(stay)
    }

    pub fn jobs(&self) -> usize {
        self.jobs.len()
    }

    #[inline]
    pub fn outlook(&self) -> Outlook {
        if self.jobs.is_empty() {
            Outlook::new(f64::INFINITY, self.next_service)
        } else {
            Outlook::new(self.done_at, f64::INFINITY)
        }
    }

    pub fn finish(&self, books: &mut Books) {
        for (_, arrived) in &self.jobs {
            books.add_rest(Sum::Correction, 0, *arrived);
        }
        if !self.jobs.is_empty() {
            books.add_rest(Sum::Busy, 0, self.started);
        }
    }
}
