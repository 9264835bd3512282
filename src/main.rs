//! The `getnext` command.

fn main() -> std::process::ExitCode {
    getnext::Registry::new().main()
}
