//! A priority queue in a shared library, with the interface of `getnext_queue.h`.

mod architecture;
mod instance;
mod keys;
mod loading;
pub mod witness;

pub use instance::{Handle, Instance};
pub use keys::Keys;

use loading::Functions;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Libraries stay loaded, since their threads' destructors may run at any later time.
static LOADED: Mutex<Vec<&'static Library>> = Mutex::new(Vec::new());

/// What a library declares. The header says what each means.
#[derive(Clone, Copy)]
pub struct Flags {
    pub is_concurrent: bool,
    pub is_relaxed: bool,
    pub has_unique_keys: bool,
    pub has_32_bit_keys: bool,
    pub has_one_instance: bool,
}

pub struct Library {
    pub name: String,
    pub flags: Flags,
    path: PathBuf,
    real_path: PathBuf,
    functions: Functions,
    /// These two are only for a library that has one instance.
    turn: Mutex<()>,
    is_in_use: AtomicBool,
}

impl Flags {
    fn from_bits(bits: u32) -> Result<Self, String> {
        let unknown = bits & !31;
        if unknown != 0 {
            return Err(format!(
                "getnext_flags gives the unknown flag {}. It may need a later getnext",
                1u32 << unknown.trailing_zeros()
            ));
        }
        Ok(Self {
            is_concurrent: bits & 1 != 0,
            is_relaxed: bits & 2 != 0,
            has_unique_keys: bits & 4 != 0,
            has_32_bit_keys: bits & 8 != 0,
            has_one_instance: bits & 16 != 0,
        })
    }

    pub fn keys(&self) -> Keys {
        if self.has_32_bit_keys { Keys::NARROW } else { Keys::WIDE }
    }
}

impl Library {
    /// Whether this name of a queue is the path of a library.
    pub fn is_path(name: &str) -> bool {
        [".so", ".dylib", ".dll"].iter().any(|ending| name.ends_with(ending))
    }

    /// The name that the library at this path has in results.
    pub fn name_at(path: &Path) -> String {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        stem.strip_prefix("lib").filter(|rest| !rest.is_empty()).unwrap_or(&stem).to_owned()
    }

    /// Loads the file at this path, and no other of that name, unless it is loaded already.
    ///
    /// # Safety
    /// The library's code runs in this process, and must keep to the header's contract.
    pub unsafe fn open(path: &Path) -> Result<&'static Self, String> {
        let failure = |cause: String| format!("cannot load {}: {cause}", path.display());
        let real_path = path.canonicalize().map_err(|cause| failure(cause.to_string()))?;
        let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(library) = loaded.iter().find(|library| library.real_path == real_path) {
            return Ok(library);
        }
        witness::begin([path], || "its loading".into());
        // SAFETY: the caller's promise.
        let (functions, flags) = unsafe { loading::load(&real_path) }.map_err(failure)?;
        let library = Box::leak(Box::new(Self {
            name: Self::name_at(path),
            path: path.into(),
            flags: Flags::from_bits(flags).map_err(failure)?,
            real_path,
            functions,
            turn: Mutex::new(()),
            is_in_use: AtomicBool::new(false),
        }));
        loaded.push(library);
        Ok(library)
    }

    /// As the user first gave it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether this name of a queue is a path to this library. Nothing is loaded.
    pub fn is_at(&self, name: &str) -> bool {
        Self::is_path(name)
            && Path::new(name).canonicalize().is_ok_and(|path| path == self.real_path)
    }

    /// The latest to be loaded with this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        let loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
        loaded.iter().copied().rfind(|library| library.name == name)
    }

    /// If the library has one instance, waits until nobody else has a turn at making that.
    pub fn take_turn(&self) -> Option<MutexGuard<'_, ()>> {
        let wait = || self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        self.flags.has_one_instance.then(wait)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_the_stem_less_lib() {
        let names = ["./libmine.so", "a/b/heap.dll", "lib.so", "liblib.v2.dylib"];
        let names = names.map(|path| Library::name_at(Path::new(path)));
        assert_eq!(names, ["mine", "heap", "lib", "lib.v2"]);
    }
}
