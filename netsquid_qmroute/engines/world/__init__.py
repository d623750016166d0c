"""The hardware as it really is: memories, emitters, links and channels. No protocol sees it."""
