"""Planning, keyed by item: filters, nets and covers, and emits the result rows that change."""
