// Linked into the static Linux binary.
//
// A static glibc still loads the modules that /etc/nsswitch.conf names. Those belong to the host's
// glibc, and can crash ours: see https://github.com/rust-lang/rust/issues/100711. So lookups are
// held to the two services that glibc has had built in since 2.34.

#include <nss.h>

__attribute__((constructor)) static void use_built_in_lookups(void) {
    __nss_configure_lookup("hosts", "files dns");
    __nss_configure_lookup("passwd", "files");
}
