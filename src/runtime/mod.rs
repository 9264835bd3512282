//! What the message-passing engines stand on.

pub(crate) mod batch;
pub(crate) mod flow_control;
pub(crate) mod lookahead;
pub(crate) mod mailbox;
pub(crate) mod partition;
pub(crate) mod partitioning;
pub(crate) mod plan;
pub(crate) mod protocol;
pub(crate) mod transport;
pub(crate) mod worker;
