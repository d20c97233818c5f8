"""Makes every product for each day of an archive. Start at `archive.process`."""
