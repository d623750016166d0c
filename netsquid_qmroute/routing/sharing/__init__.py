"""The one model of sharing: what a path takes, what is fair, and what that delivers."""
