id: EX-2026-0001
package: example.com/archive
purl: pkg:golang/example.com/archive
aliases: [CVE-2099-1001]
summary: Path traversal when extracting an archive
severity: critical
cvss: CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H
affected_range: "<1.4.2"
fixed_in: "1.4.2"
published: "2026-02-10"
description: Extract writes entries whose names hold `..` outside the target folder.
references:
  - https://example.com/advisories/EX-2026-0001
