//! The Linux distributions, one to a file. `package_format` has what several of them share.

pub(super) mod almalinux;
pub(super) mod alpine;
pub(super) mod azure_linux;
pub(super) mod debian;
pub(super) mod mageia;
pub(super) mod openeuler;
pub(super) mod opensuse;
mod package_format;
pub(super) mod redhat;
mod release;
pub(super) mod rocky;
pub(super) mod rolling;
pub(crate) mod rpm_build;
pub(super) mod suse;
pub(super) mod ubuntu;
