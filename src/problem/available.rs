//! The memory that the system lets this process take. On Linux it is read from `/proc` and from the
//! cgroup files; elsewhere a fixed limit is assumed.

use crate::parallel;
use std::path::Path;

/// The limit where none is known. It is 1 TiB, so it refuses only what hardly any machine could
/// hold.
const FALLBACK_LIMIT: u64 = 1 << 40;

/// The address space that a thread takes as it starts: Rust's default stack of 2 MiB, and the heap
/// of 64 MiB that the GNU C library reserves for it.
const THREAD_SPACE: u64 = 66 << 20;

/// The address space that is kept free. The GNU C library needs it to reserve a further heap, for
/// which it maps twice 64 MiB in order to align it. Without that heap it spends a page on every
/// allocation.
const SPARE_SPACE: u64 = 128 << 20;

/// The bytes left to this process, if `sharers` processes divide the machine and the cgroup evenly.
pub(super) fn bytes(sharers: u64) -> u64 {
    from_files(&|path| std::fs::read_to_string(path).ok(), sharers, &|| {
        parallel::threads() as u64
    })
}

/// The bytes left to this process, according to the files that `read` returns. `threads` gives the
/// size of the thread pool, and may start the pool.
fn from_files(
    read: &dyn Fn(&Path) -> Option<String>,
    sharers: u64,
    threads: &dyn Fn() -> u64,
) -> u64 {
    let text = |path: &str| read(Path::new(path)).unwrap_or_default();
    let (status, limits) = (text("/proc/self/status"), text("/proc/self/limits"));
    let kilobytes = |text: &str, key| number_after(text, key)?.checked_mul(1024);
    let shared = cgroup_limit(read, &text("/proc/self/cgroup"))
        .into_iter()
        .chain(kilobytes(&text("/proc/meminfo"), "MemTotal:"))
        .min();
    let space = number_after(&limits, "Max address space").map(|limit| {
        let usable = limit.saturating_sub(SPARE_SPACE);
        let running = number_after(&status, "Threads:").unwrap_or(1);
        // The pool is not asked where there would be no room to start it.
        let has_room = kilobytes(&status, "VmSize:").is_none_or(|held| held < usable);
        let unstarted = if has_room {
            (threads() + 1).saturating_sub(running)
        } else {
            0
        };
        usable.saturating_sub(unstarted * THREAD_SPACE)
    });
    [
        (shared.map(|bytes| bytes / sharers.max(1)), "RssAnon:"),
        (space, "VmSize:"),
        (number_after(&limits, "Max data size"), "VmData:"),
    ]
    .into_iter()
    .filter_map(|(limit, held)| Some(limit?.saturating_sub(kilobytes(&status, held).unwrap_or(0))))
    .min()
    .unwrap_or(FALLBACK_LIMIT)
}

/// The number that follows `key` at the start of a line, or `None` for a word such as `unlimited`.
fn number_after(text: &str, key: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The least limit of the cgroups in `membership` and their ancestors. A container may have its own
/// group mounted as the root, which is the last ancestor.
fn cgroup_limit(read: &dyn Fn(&Path) -> Option<String>, membership: &str) -> Option<u64> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, file) = if controllers.is_empty() {
            ("/sys/fs/cgroup", "memory.max")
        } else if controllers.split(',').any(|name| name == "memory") {
            ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")
        } else {
            return None;
        };
        let limit = |group| {
            read(&Path::new(mount).join(group).join(file))?
                .trim()
                .parse()
                .ok()
        };
        Path::new(group.trim_start_matches('/'))
            .ancestors()
            .filter_map(limit)
            .min()
    };
    membership.lines().filter_map(of_line).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn left(files: &[(&str, &str)], sharers: u64) -> u64 {
        let machine = [
            ("/proc/meminfo", "MemTotal:  8000 kB\nMemFree: 1 kB\n"),
            (
                "/proc/self/status",
                "VmSize:\t 30 kB\nRssAnon:\t 1 kB\nVmData:\t 20 kB\nThreads:\t 3\n",
            ),
        ];
        let read = |path: &Path| {
            let found = files
                .iter()
                .chain(&machine)
                .find(|file| Path::new(file.0) == path);
            found.map(|file| file.1.to_owned())
        };
        from_files(&read, sharers, &|| 3)
    }

    #[test]
    fn ranks_share_the_machine() {
        assert_eq!(left(&[], 1), 7999 * 1024);
        assert_eq!(left(&[], 4), 1999 * 1024);
        assert_eq!(from_files(&|_| None, 1, &|| 3), FALLBACK_LIMIT);
    }

    #[test]
    fn the_tightest_cgroup_counts() {
        let second = [
            ("/proc/self/cgroup", "0::/job/step\n"),
            ("/sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/job/memory.max", "501024\n"),
            ("/sys/fs/cgroup/memory.max", "900000\n"),
        ];
        assert_eq!(left(&second, 1), 500_000);
        let first = [
            ("/proc/self/cgroup", "5:cpu:/other\n4:memory:/not/mounted\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "301024\n"),
        ];
        assert_eq!(left(&first, 1), 300_000);
    }

    #[test]
    fn limits_of_the_process_count_less_what_it_holds() {
        for (limits, expected) in [
            (
                "Max data size  unlimited  unlimited\nMax address space  203554464  unlimited",
                100_000,
            ),
            (
                "Max data size  70480  90000\nMax address space  203554464  unlimited",
                50_000,
            ),
            ("Max data size  5  5", 0),
        ] {
            assert_eq!(left(&[("/proc/self/limits", limits)], 2), expected);
        }
    }
}
