"""Checks that an installed NetSquid behaves as the binding assumes."""
