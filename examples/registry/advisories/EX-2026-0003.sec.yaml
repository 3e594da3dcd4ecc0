id: EX-2026-0003
package: example.com/backup
purl: pkg:golang/example.com/backup
summary: Backups are readable by other users
severity: low
affected_range: "<1.1.0"
fixed_in: "1.1.0"
published: "2026-01-12"
description: Backup files were created with mode 0644.
