"""Pictures, pages and sheets. They are made in memory; writing them is the caller's job."""
