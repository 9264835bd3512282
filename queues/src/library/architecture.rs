//! Says what a file that would not load was built for. The system's own message can be "no such
//! file".

use std::env::consts::{ARCH, OS};
use std::io::Read;
use std::path::Path;

/// Why the file is no library for this machine, if its header shows that.
pub(super) fn mismatch(path: &Path) -> Option<String> {
    let mut header = Vec::new();
    std::fs::File::open(path).ok()?.take(4096).read_to_end(&mut header).ok()?;
    describe(&header, OS, ARCH)
}

fn describe(header: &[u8], os: &str, arch: &str) -> Option<String> {
    let half = |at: usize| Some(u16::from_le_bytes(header.get(at..at + 2)?.try_into().ok()?));
    let (system, processor) = match header {
        [0x7f, b'E', b'L', b'F', _, order, ..] => {
            let machine = if *order == 2 { half(18)?.swap_bytes() } else { half(18)? };
            ("linux", elf_processor(machine))
        }
        [0xcf, 0xfa, 0xed, 0xfe, 7, ..] => ("macos", "x86_64"),
        [0xcf, 0xfa, 0xed, 0xfe, 12, ..] => ("macos", "aarch64"),
        [0xca, 0xfe, 0xba, 0xbe, ..] => ("macos", arch),
        [b'M', b'Z', ..] => match half(usize::from(half(0x3c)?) + 4)? {
            0x14c => ("windows", "x86"),
            0xaa64 => ("windows", "aarch64"),
            _ => ("windows", "x86_64"),
        },
        _ => return Some("it is not a shared library. Build it with -shared -fPIC".into()),
    };
    // Other systems share Linux's format.
    let own_system = if ["macos", "windows"].contains(&os) { os } else { "linux" };
    (system != own_system || processor != arch).then(|| {
        format!(
            "it has the wrong architecture: it is for {processor} {system}, and this getnext is \
             for {arch} {os}. Build it again here"
        )
    })
}

/// In the words of [`ARCH`].
fn elf_processor(machine: u16) -> &'static str {
    match machine {
        3 => "x86",
        21 => "powerpc64",
        22 => "s390x",
        40 => "arm",
        62 => "x86_64",
        183 => "aarch64",
        243 => "riscv64",
        258 => "loongarch64",
        _ => "another processor's",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_format_is_told_and_a_match_is_no_complaint() {
        let elf = |machine: u8| [&b"\x7fELF\x02\x01"[..], &[0; 12], &[machine, 0]].concat();
        let pe = [&b"MZ"[..], &[0; 0x3a], &[0x40, 0, 0, 0], b"PE\0\0\x64\x86"].concat();
        let here = |header: &[u8]| describe(header, "linux", "x86_64");
        assert_eq!(here(&elf(62)), None);
        assert_eq!(describe(&pe, "windows", "x86_64"), None);
        for (header, words) in [
            (&elf(183)[..], "for aarch64 linux"),
            (&elf(3), "for x86 linux"),
            (&pe, "for x86_64 windows"),
            (b"\xcf\xfa\xed\xfe\x0c\0\0\x01", "for aarch64 macos"),
            (b"#include", "not a shared library"),
            (b"", "not a shared library"),
        ] {
            assert!(here(header).unwrap().contains(words), "{words}");
        }
    }
}
