id: EX-2026-0002
package: example.com/router
purl: pkg:golang/example.com/router
aliases: [CVE-2099-1002]
summary: Unbounded memory use on long headers
severity: high
cvss: CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:N/I:N/A:H
affected_range: ">=0.8.0, <0.9.3"
fixed_in: "0.9.3"
published: "2026-03-04"
description: A request with very long headers is held in memory whole.
