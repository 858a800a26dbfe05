"""Every night of an archive: plan, run in worker processes, keep receipts, summarise."""
