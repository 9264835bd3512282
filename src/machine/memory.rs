//! How much memory the process holds, and how much it may.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

static LIMIT: OnceLock<u64> = OnceLock::new();

pub(crate) fn resident_bytes() -> u64 {
    let (Ok(mut system), Ok(pid)) = (System::new(), sysinfo::get_current_pid()) else { return 0 };
    let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory);
    system.process(pid).map_or(0, sysinfo::Process::memory)
}

/// Gives back to the system what has been freed. glibc would keep it, in each thread's heap.
pub(crate) fn release_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call has no preconditions, and takes the allocator's locks.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Memory that processes draw on together: a cgroup's, named by its folder, or the machine's.
pub(crate) type Pool = (PathBuf, u64);

/// Every pool that this process draws on.
pub(crate) fn pools() -> Vec<Pool> {
    let available = System::new().map_or(0, |mut system| {
        system.refresh_memory();
        system.available_memory()
    });
    let machine = (available > 0).then(|| (PathBuf::new(), available + resident_bytes()));
    machine.into_iter().chain(cgroup_limits(Path::new("/"))).collect()
}

/// Four fifths of this process's share of its tightest pool, as that was when first asked.
pub(crate) fn default_limit() -> u64 {
    *LIMIT.get_or_init(|| limit(&pools(), &|_| 1))
}

/// The limit that `ulimit -v` sets.
pub(crate) fn address_space() -> u64 {
    let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let line = limits.lines().find_map(|line| line.strip_prefix("Max address space"));
    line.and_then(|line| line.split_whitespace().next()?.parse().ok()).unwrap_or(u64::MAX)
}

/// Sets the default limit of a process that has `sharers` in each pool, itself included.
#[cfg(feature = "mpi-library")]
pub(crate) fn share(pools: &[Pool], sharers: &dyn Fn(&Path) -> u64) {
    LIMIT.get_or_init(|| limit(pools, sharers));
}

fn limit(pools: &[Pool], sharers: &dyn Fn(&Path) -> u64) -> u64 {
    let shares = pools.iter().map(|(name, bytes)| bytes / sharers(name).max(1));
    shares.min().unwrap_or(u64::MAX) / 5 * 4
}

/// The limits on the process's own cgroup and on each above it, in version 1 or 2. `root` is `/`,
/// but for tests.
fn cgroup_limits(root: &Path) -> Vec<Pool> {
    let read = |path: &Path| std::fs::read_to_string(path).unwrap_or_default();
    let memberships = read(&root.join("proc/self/cgroup"));
    let mut pools = Vec::new();
    for mount in read(&root.join("proc/self/mountinfo")).lines() {
        let Some((place, kind)) = mount.split_once(" - ") else { continue };
        let (place, kind): (Vec<_>, Vec<_>) =
            (place.split(' ').collect(), kind.split(' ').collect());
        let (controller, files): (_, &[_]) = match kind[..] {
            ["cgroup2", ..] => ("", &["memory.max", "memory.high"]),
            ["cgroup", _, options] if lists(options, "memory") => {
                ("memory", &["memory.limit_in_bytes"])
            }
            _ => continue,
        };
        let own = memberships.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            lists(controllers, controller).then_some(Path::new(path))
        });
        // A container's mount may show only a part of the tree.
        let ([_, _, _, shown, at, ..], Some(own)) = (&place[..], own) else { continue };
        for group in own.strip_prefix(shown).iter().flat_map(|path| path.ancestors()) {
            let folder = root.join(at.trim_start_matches('/')).join(group);
            let limits =
                files.iter().filter_map(|file| read(&folder.join(file)).trim().parse().ok());
            // Version 1 writes "no limit" as a huge number.
            pools.extend(
                limits.min().filter(|limit: &u64| *limit < 1 << 62).map(|bytes| (folder, bytes)),
            );
        }
    }
    pools
}

fn lists(list: &str, word: &str) -> bool {
    list.split(',').any(|listed| listed == word)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pools_of(files: &[(&str, &str)]) -> Vec<Pool> {
        let tree = crate::machine::made_up::Tree::new();
        for (name, text) in files {
            tree.write(name, text);
        }
        cgroup_limits(tree.root())
    }

    #[test]
    fn a_jobs_limit_binds_its_tasks_and_is_shared_among_them() {
        let pools = pools_of(&[
            ("proc/self/cgroup", "0::/slurm/job_7/task_0"),
            (
                "proc/self/mountinfo",
                "22 1 8:1 / / rw - ext4 /dev/sda rw\n30 22 0:26 / /sys/fs/cgroup rw shared:4 - \
                 cgroup2 cgroup2 rw",
            ),
            ("sys/fs/cgroup/slurm/memory.max", "max"),
            ("sys/fs/cgroup/slurm/job_7/memory.max", "8000"),
            ("sys/fs/cgroup/slurm/job_7/task_0/memory.max", "max"),
            ("sys/fs/cgroup/slurm/job_7/task_0/memory.high", "5000"),
            ("sys/fs/cgroup/slurm/job_8/memory.max", "10"),
        ]);
        assert_eq!(limit(&pools, &|_| 1), 4000);
        assert_eq!(limit(&pools, &|pool| if pool.ends_with("job_7") { 4 } else { 1 }), 1600);
    }

    #[test]
    fn version_1_in_a_container_that_sees_only_its_own_part() {
        let pools = pools_of(&[
            ("proc/self/cgroup", "5:cpu:/other\n4:blkio,memory:/docker/abc/inner\n0::/"),
            (
                "proc/self/mountinfo",
                "36 32 0:33 /docker/abc /sys/fs/cgroup/memory rw - cgroup cgroup rw,blkio,memory",
            ),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "1000"),
            ("sys/fs/cgroup/memory/inner/memory.limit_in_bytes", "9223372036854771712"),
        ]);
        assert_eq!((pools.len(), limit(&pools, &|_| 1)), (1, 800));
        assert!(pools_of(&[]).is_empty());
    }
}
