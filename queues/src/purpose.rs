//! What a set is made for, where its type alone does not say.

/// Most sets need none of this, and are made by `default` or `new`.
#[derive(Clone)]
pub struct Purpose {
    /// The most threads that will ever use the set, even one at a time.
    pub threads: usize,
}

impl Purpose {
    /// For the thread that makes it.
    pub fn alone() -> Self {
        Self { threads: 1 }
    }

    /// For so many workers, and the thread that makes it.
    pub fn for_workers(self, workers: usize) -> Self {
        Self { threads: workers + 1 }
    }
}
