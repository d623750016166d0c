"""What a run found: its events and logs, and the records that are summed up from them."""
