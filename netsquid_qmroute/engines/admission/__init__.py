"""Before a demand starts: ask its strategy for paths, and warn of those that will do badly."""
