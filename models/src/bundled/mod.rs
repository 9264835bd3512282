//! The models that come with getnext. Users reach them by name; the types are not a stable
//! interface.

mod car_wash;
mod diffusion;
mod epidemic;
mod fan_out;
mod logic;
pub mod netlist;
mod networks;
mod packets;
mod pcs;
mod phold;
mod slotted_ring;
mod spikes;

pub use car_wash::CarWash;
pub use diffusion::Diffusion;
pub use epidemic::Epidemic;
pub use fan_out::FanOut;
pub use logic::Logic;
pub use networks::{NETWORKS, Recipe};
pub use packets::Packets;
pub use pcs::Pcs;
pub use phold::Phold;
pub use slotted_ring::SlottedRing;
pub use spikes::Spikes;
