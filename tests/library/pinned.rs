//! Fingerprints that must not change: users compare new runs with old ones.

use crate::support::bundled;
use getnext::{Registry, Settings};

/// Each model with its defaults and seed 1: the end of the run, its events and its fingerprint.
const PINNED: &[(&str, f64, u64, u64)] = &[
    ("central-server", 10_000.0, 156_879, 0x8273_07c1_5c92_0fb2),
    ("cycle", 1_000.0, 54_178, 0x1186_1ded_5222_3395),
    ("tandems", 5_000.0, 99_455, 0x86ba_da2d_64d9_500b),
    ("assembly-line", 100.0, 24, 0xf2ed_fd13_a37b_0548),
    ("fork-merge", 10_000.0, 4_442, 0xfc2a_97f1_f671_5f9f),
    ("car-wash", 100.0, 36, 0x3ec9_7437_b514_b4eb),
    ("fan-out", 1_000.0, 127_791, 0x4026_065b_6ab0_01eb),
    ("slotted-ring", 20_000.0, 105_198, 0x6f82_c85f_ee51_da3f),
    ("phold", 10.0, 147_330, 0x33f2_476c_08a4_a331),
    ("epidemic", 10.0, 121_910, 0x9535_385c_a16d_d88d),
    ("pcs", 10.0, 17_147, 0x56c4_7c70_391a_f228),
    ("logic", 12.0, 21_490, 0x1421_1186_d4be_012b),
    ("spikes", 2.0, 192_836, 0x9c8f_8a38_b3e0_aa1f),
    ("diffusion", 0.2, 136_348, 0x31d5_6803_2984_069a),
    ("packets", 500.0, 13_015, 0xfc0b_08d7_ec57_82d7),
];

#[test]
fn every_bundled_model_keeps_its_fingerprint() {
    assert!(Registry::new().models().eq(PINNED.iter().map(|(name, ..)| *name)));
    for &(name, until, events, fingerprint) in PINNED {
        let outcome = bundled(name, &[]).run(&Settings::new().until(until)).unwrap();
        assert_eq!((outcome.events, outcome.fingerprint), (events, fingerprint), "{name}");
    }
}
