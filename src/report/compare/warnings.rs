//! Why a comparison may mislead.

use super::{Comparison, machines};
use crate::experiment::stored::Kind;
use crate::text::distinct;
use getnext_models::wording::{printable, quoted};
use std::collections::HashMap;

impl Comparison {
    /// A warning for each file in which a name stands for something else than in an earlier one.
    fn unlike_inputs(&self) -> Vec<String> {
        let cause = match (self.files[0].kind, self.files[0].subject.as_str()) {
            (Kind::Bench | Kind::Speedup, _) => "the file's contents differ",
            (Kind::Hold, "replay") => "the model's files or --until differ",
            (Kind::Hold, _) => "the delays in it differ",
        };
        let mut firsts = HashMap::new();
        let mut warnings = Vec::new();
        for file in &self.files {
            for (name, digest) in &file.digests {
                let (first, its_digest) = *firsts.entry(name).or_insert((file, digest));
                if its_digest != digest {
                    warnings.push(format!(
                        "{} and {} measured different things under the name {}: {cause}.",
                        printable(&first.path),
                        printable(&file.path),
                        quoted(name)
                    ));
                }
            }
        }
        warnings
    }

    fn unlike_builds(&self) -> Option<String> {
        let built = |is_debug: bool| {
            let file = self.files.iter().find(|file| file.machine["debug_build"] == is_debug)?;
            Some(printable(&file.path))
        };
        let debug = built(true)?;
        let release = built(false)?;
        Some(format!(
            "{debug} is from a debug build and {release} is not, so the ratios say little."
        ))
    }

    pub fn warnings(&self) -> Vec<String> {
        let subjects = distinct(self.files.iter().map(|file| printable(&file.subject)));
        let is_apart = self
            .rows
            .iter()
            .all(|(_, figures)| self.ratios(figures).iter().all(|ratio| ratio[0].is_nan()));
        let mut warnings = Vec::new();
        warnings.extend(
            (subjects.len() > 1)
                .then(|| format!("These measured different things: {}.", subjects.join("; "))),
        );
        warnings.extend(self.unlike_inputs());
        warnings.extend(self.unlike_builds());
        if self.files[0].kind == Kind::Bench {
            warnings.extend(machines::warnings(&self.files));
        }
        warnings.extend(is_apart.then(|| {
            "No row of the first file is in another. Measure with the same flags to get ratios."
                .to_owned()
        }));
        warnings
    }
}
