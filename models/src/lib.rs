//! Models for getnext.
