//! Runs on MPI ranks from the library, without the command.
//!
//! ```sh
//! cargo build --release --features mpi-library --example on_ranks
//! mpiexec -n 2 target/release/examples/on_ranks
//! ```

use getnext::{Error, Ranks, Registry, Settings};

fn main() -> Result<(), Error> {
    let mut ranks = Ranks::join()?;
    let phold = Registry::new().simulation("phold", &[("lps", "200")])?;
    for engine in ["window", "null-message", "time-warp"] {
        let settings = Settings::new().engine(engine.parse()?).until(8.0);
        if let Some(outcome) = ranks.run(&phold, &settings)? {
            println!("{engine} on {} ranks: {:016x}", ranks.size(), outcome.fingerprint);
        }
    }
    Ok(())
}
