//! A network's figures, whether measured or solved.

pub(crate) mod layout;
pub(crate) mod report;
