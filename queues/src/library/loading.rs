//! Loads a library and finds its functions.

use super::architecture;
use std::ffi::c_void;
use std::path::Path;

pub(super) type Pointer = *mut c_void;
pub(super) type Push = unsafe extern "C" fn(Pointer, u64, u64);
pub(super) type Pop = unsafe extern "C" fn(Pointer) -> u64;

/// Each is found by its name, so that the interface can gain optional ones.
pub(super) struct Functions {
    pub create: unsafe extern "C" fn(u32) -> Pointer,
    pub attach: Option<unsafe extern "C" fn(Pointer, u32) -> Pointer>,
    pub push: Push,
    pub pop: Pop,
    pub destroy: unsafe extern "C" fn(Pointer),
}

/// The functions and the flags. The library is never unloaded.
///
/// # Safety
/// The library must keep to the header's contract.
pub(super) unsafe fn load(path: &Path) -> Result<(Functions, u32), String> {
    // SAFETY: the caller's promise covers the library's initialisers.
    let library = unsafe { open(path) }
        .map_err(|cause| architecture::mismatch(path).unwrap_or_else(|| explained(&cause, path)))?;
    let library = &*Box::leak(Box::new(library));
    // SAFETY: each function has the type that the header gives it, by the caller's promise.
    unsafe {
        let functions = Functions {
            create: function(library, "getnext_create")?,
            attach: function(library, "getnext_attach").ok(),
            push: function(library, "getnext_push")?,
            pop: function(library, "getnext_pop")?,
            destroy: function(library, "getnext_destroy")?,
        };
        let flags = function::<unsafe extern "C" fn() -> u32>(library, "getnext_flags");
        Ok((functions, flags.map_or(0, |flags| flags())))
    }
}

/// # Safety
/// `F` must be the function's type.
unsafe fn function<F: Copy>(
    library: &'static libloading::Library,
    name: &str,
) -> Result<F, String> {
    // SAFETY: the caller's promise. The pointer stays valid, since the library stays loaded.
    unsafe { library.get::<F>(name.as_bytes()) }.map(|symbol| *symbol).map_err(|_| {
        format!(
            "it has no function {name}. Define that, and include getnext_queue.h, without \
             which C++ mangles the name. `getnext header` prints it"
        )
    })
}

fn explained(cause: &libloading::Error, path: &Path) -> String {
    let said = cause.to_string();
    let said = said.strip_prefix(&format!("{}: ", path.display())).unwrap_or(&said);
    let advice = match said.split_once("undefined symbol: ") {
        Some((_, symbol)) if symbol.starts_with("_Z") || symbol.starts_with("__gxx") => {
            ". Build it with c++, from all of its source files"
        }
        Some(_) => ". Build it from all of its source files, and name the libraries that it needs",
        None if said.contains("ET_DYN") || said.contains("executable") => {
            ". Build it with -shared -fPIC"
        }
        None => "",
    };
    format!("{said}{advice}")
}

/// # Safety
/// As for [`load`].
#[cfg(unix)]
unsafe fn open(path: &Path) -> Result<libloading::Library, libloading::Error> {
    use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};

    /// Larger than any system's `fenv_t`.
    type Environment = [u128; 16];
    unsafe extern "C" {
        fn fegetenv(environment: *mut Environment) -> std::ffi::c_int;
        fn fesetenv(environment: *const Environment) -> std::ffi::c_int;
    }

    // A library built with -ffast-math may change how floats round as it loads, and so the answers.
    let mut environment = Environment::default();
    // SAFETY: the environment has room, and is put back as it was read. The rest is the caller's
    // promise.
    unsafe {
        fegetenv(&mut environment);
        // A symbol that it lacks is then named here, and does not end the process when called.
        let library = Library::open(Some(path), RTLD_NOW | RTLD_LOCAL);
        fesetenv(&environment);
        library.map(Into::into)
    }
}

/// # Safety
/// As for [`load`].
#[cfg(not(unix))]
unsafe fn open(path: &Path) -> Result<libloading::Library, libloading::Error> {
    // SAFETY: the caller's promise.
    unsafe { libloading::Library::new(path) }
}
